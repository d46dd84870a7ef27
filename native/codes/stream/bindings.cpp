#include <nanobind/stl/tuple.h>

#include "codes/stream/joint.hpp"
#include "support/binding.hpp"

namespace {

Words words_in(const nb::bytes& bytes) {
    require(bytes.size() % sizeof(u64) == 0, "the bytes are not whole words");
    Words words(bytes.size() / sizeof(u64));
    if (!words.empty()) std::memcpy(words.data(), bytes.data(), bytes.size());
    return words;
}

}  // namespace

void bind_stream(nb::class_<Kernel>& kernel) {
    using Options = std::vector<std::vector<std::tuple<Cost, int, size_t>>>;
    auto search = [](const Kernel&, size_t bits, nb::bytes rows, nb::bytes pads, std::vector<std::vector<int>> variants,
                     const Options& options, std::vector<Cost> gains, Cost odds_unit, Cost needed, Cost dearest,
                     bool has_known, nb::bytes known, size_t draws, Cost work) {
        StreamJob job{bits,
                      words_in(rows),
                      {pads.c_str(), pads.c_str() + pads.size()},
                      std::move(variants),
                      {},
                      std::move(gains),
                      odds_unit,
                      needed,
                      dearest,
                      has_known ? std::optional(words_in(known)) : std::nullopt,
                      draws,
                      work};
        for (const auto& of_piece : options) {
            job.options.emplace_back();
            for (const auto& [cost, variant, start] : of_piece) job.options.back().push_back({cost, variant, start});
        }
        StreamResult result = released([&] { return search_stream(job); });
        return std::tuple(result.choices, result.message, result.is_exhausted);
    };
    kernel.def("search_stream", search);
}

#include "codes/blocks/runs.hpp"
#include "codes/blocks/scramble.hpp"
#include "support/binding.hpp"

void bind_blocks(nb::class_<Kernel>& kernel) {
    kernel.def("unrank_strings", [](const Kernel&, nb::handle ranks, size_t length, int run, bool zero_follows) {
        Buffer buffer(ranks);
        return to_bytes(released([&] {
            const RunLimited strings(length, run, zero_follows);
            const size_t size = strings.rank_bytes();
            const size_t count = buffer.bytes().size() / size;
            require(buffer.bytes().size() % size == 0, "the ranks are not whole");
            std::vector<u8> out((count * length + 7) / 8);
            for (size_t i = 0; i < count; ++i) strings.unrank(buffer.bytes().subspan(i * size, size), out, i * length);
            return out;
        }));
    });

    kernel.def("rank_strings", [](const Kernel&, nb::handle data, const std::vector<size_t>& starts, size_t length,
                                  int run, bool zero_follows) {
        Buffer buffer(data);
        return to_bytes(released([&] {
            const RunLimited strings(length, run, zero_follows);
            const size_t size = strings.rank_bytes();
            std::vector<u8> out(starts.size() * size);
            for (size_t i = 0; i < starts.size(); ++i) {
                const auto rank = std::span(out).subspan(i * size, size);
                if (!strings.rank(buffer.bits(8 * buffer.bytes().size()), starts[i], rank))
                    std::fill(rank.begin(), rank.end(), u8{255});  // above every true rank
            }
            return out;
        }));
    });

    kernel.def("scramble", [](const Kernel&, nb::handle data, size_t width, const Words& keys, bool backward) {
        Buffer buffer(data);
        std::vector<u8> rows(buffer.bytes().begin(), buffer.bytes().end());
        released([&] { scramble(rows, width, keys, backward); });
        return to_bytes(rows);
    });
}

#include "codes/search/placement.hpp"
#include "support/binding.hpp"

void bind_search(nb::class_<Kernel>& kernel) {
    kernel.def(
        "search_placements",
        [](const Kernel&, std::vector<Words> columns, Words target, std::vector<std::vector<u8>> fragments,
           bool oriented, size_t parts, size_t loss, size_t chip, size_t most) {
            const PlacementJob job{
                std::move(columns), std::move(target), std::move(fragments), oriented, parts, loss, chip, most};
            std::vector<std::pair<std::vector<size_t>, bool>> arrangements;
            for (auto& [starts, ambiguous] : search_placements(job))
                arrangements.emplace_back(std::move(starts), ambiguous);
            return arrangements;
        },
        Unlocked());
}

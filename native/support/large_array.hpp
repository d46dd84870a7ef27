// Zeroed memory for a table that is read at random. A page costs nothing until it is used.
#pragma once
#include <cstdlib>
#include <memory>
#include <new>

#include "support/common.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

// With small pages, nearly every read of a table of gigabytes first misses the processor's cache of addresses.
inline void ask_for_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] size_t bytes) {
#ifdef MADV_HUGEPAGE
    constexpr size_t huge_page = size_t{1} << 21;
    if (std::align(huge_page, huge_page, start, bytes)) madvise(start, bytes - bytes % huge_page, MADV_HUGEPAGE);
#endif
}

template <class Item>
class LargeArray {
public:
    explicit LargeArray(size_t count) : items(static_cast<Item*>(std::calloc(count, sizeof(Item)))) {
        if (!items) throw std::bad_alloc();
        ask_for_huge_pages(items.get(), count * sizeof(Item));
    }
    Item& operator[](size_t at) { return items[at]; }

private:
    struct Free {
        void operator()(Item* memory) const { std::free(memory); }
    };
    std::unique_ptr<Item[], Free> items;
};

// Zeroed memory for a large table. A page costs nothing until it is used.
#pragma once
#include <cstdlib>
#include <memory>
#include <new>

#include "support/common.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

inline constexpr size_t HUGE_PAGE = size_t{1} << 21;

// With small pages, nearly every read of a table of gigabytes first misses the processor's cache of addresses.
inline void ask_for_huge_pages([[maybe_unused]] void* start, [[maybe_unused]] size_t bytes) {
#ifdef MADV_HUGEPAGE
    if (std::align(HUGE_PAGE, HUGE_PAGE, start, bytes)) madvise(start, bytes - bytes % HUGE_PAGE, MADV_HUGEPAGE);
#endif
}

// Frees the whole huge pages within a part of an array that will not be read again.
inline void give_back_pages([[maybe_unused]] void* start, [[maybe_unused]] size_t bytes) {
#ifdef MADV_HUGEPAGE
    if (std::align(HUGE_PAGE, HUGE_PAGE, start, bytes)) madvise(start, bytes - bytes % HUGE_PAGE, MADV_DONTNEED);
#endif
}

template <class Item>
class LargeArray {
public:
    // One item more leaves room to align them.
    explicit LargeArray(size_t count) : memory(std::calloc(count + 1, sizeof(Item))) {
        if (!memory) throw std::bad_alloc();
        void* start = memory.get();
        size_t room = (count + 1) * sizeof(Item);
        items = static_cast<Item*>(std::align(alignof(Item), count * sizeof(Item), start, room));
        ask_for_huge_pages(items, count * sizeof(Item));
    }
    Item& operator[](size_t at) { return items[at]; }

private:
    struct Free {
        void operator()(void* start) const { std::free(start); }
    };
    std::unique_ptr<void, Free> memory;
    Item* items;
};

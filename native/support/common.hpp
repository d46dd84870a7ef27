// The types and helpers that every part of the kernel uses.
#pragma once
#include <cstddef>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <vector>

using u8 = std::uint8_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
using std::size_t;
using Words = std::vector<u64>;

// Python sees a failure as a ValueError.
inline void require(bool condition, const char* complaint) {
    if (!condition) throw std::invalid_argument(complaint);
}

inline void prefetch([[maybe_unused]] const void* address) {
#ifdef __GNUC__
    __builtin_prefetch(address);
#endif
}

#ifdef _MSC_VER
#define NOT_INLINED __declspec(noinline)
#define ALWAYS_INLINED __forceinline
#else
#define NOT_INLINED __attribute__((noinline))
#define ALWAYS_INLINED __attribute__((always_inline)) inline
#endif

// Long loops call this now and then. It throws if Ctrl-C was pressed.
void check_interrupt();

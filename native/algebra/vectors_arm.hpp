// The operations that vectors.hpp lists, for 64-bit ARM.
#pragma once
#include <arm_neon.h>

#include "support/common.hpp"
#include "support/processor.hpp"

// Every function may use NEON. PMULL comes with the AES instructions, which the two compilers name differently.
#define NARROW_LOOKUPS
#ifdef __clang__
#define NARROW_PRODUCTS USING("aes")
#else
#define NARROW_PRODUCTS USING("+crypto")
#endif

namespace narrow {
using Vector = uint8x16_t;

inline uint64x2_t as_words(Vector a) { return vreinterpretq_u64_u8(a); }
inline Vector as_bytes(uint64x2_t a) { return vreinterpretq_u8_u64(a); }
inline poly64x2_t as_polynomials(Vector a) { return vreinterpretq_p64_u8(a); }

inline Vector load(const void* from) { return vld1q_u8(static_cast<const u8*>(from)); }
inline void store(void* to, Vector value) { vst1q_u8(static_cast<u8*>(to), value); }
inline Vector each_byte(u8 byte) { return vdupq_n_u8(byte); }
inline Vector each_word(u64 word) { return as_bytes(vdupq_n_u64(word)); }
inline Vector each_table(const u8* from) { return load(from); }
inline Vector add(Vector a, Vector b) { return veorq_u8(a, b); }
inline Vector masked(Vector a, Vector mask) { return vandq_u8(a, mask); }
inline Vector shift_up(Vector a, int bits) { return as_bytes(vshlq_u64(as_words(a), vdupq_n_s64(bits))); }
inline Vector shift_down(Vector a, int bits) { return shift_up(a, -bits); }  // NEON's shifts have a sign
inline Vector high_nibbles(Vector a) { return vshrq_n_u8(a, 4); }
inline Vector look_up(Vector table, Vector indexes) { return vqtbl1q_u8(table, indexes); }
inline Vector low_words(Vector a, Vector b) { return as_bytes(vzip1q_u64(as_words(a), as_words(b))); }
inline Vector high_words(Vector a, Vector b) { return as_bytes(vzip2q_u64(as_words(a), as_words(b))); }
inline u64 low_word(Vector a) { return vgetq_lane_u64(as_words(a), 0); }
inline u64 high_word(Vector a) { return vgetq_lane_u64(as_words(a), 1); }

// MSVC's vmull_p64 takes half a vector, where the others take a number.
#if defined(_MSC_VER) && !defined(__clang__)
inline auto low_polynomial(Vector a) { return vget_low_p64(as_polynomials(a)); }
#else
inline auto low_polynomial(Vector a) { return vgetq_lane_p64(as_polynomials(a), 0); }
#endif

NARROW_PRODUCTS inline Vector low_times_low(Vector a, Vector b) {
    return vreinterpretq_u8_p128(vmull_p64(low_polynomial(a), low_polynomial(b)));
}
NARROW_PRODUCTS inline Vector high_times_high(Vector a, Vector b) {
    return vreinterpretq_u8_p128(vmull_high_p64(as_polynomials(a), as_polynomials(b)));
}

inline void split_bytes(const u8* from, u8* even, u8* odd) {
    const uint8x16x2_t dealt = vld2q_u8(from);
    store(even, dealt.val[0]);
    store(odd, dealt.val[1]);
}
}  // namespace narrow

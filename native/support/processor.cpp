#include "support/processor.hpp"

#if defined(POTSHERD_X86)
#include <immintrin.h>
#ifdef _MSC_VER
#include <intrin.h>
#else
#include <cpuid.h>
#endif

namespace {

struct Registers {
    unsigned eax, ebx, ecx, edx;
};

Registers identify(int leaf) {
#ifdef _MSC_VER
    int found[4];
    __cpuidex(found, leaf, 0);
    return {unsigned(found[0]), unsigned(found[1]), unsigned(found[2]), unsigned(found[3])};
#else
    Registers found;
    __cpuid_count(leaf, 0, found.eax, found.ebx, found.ecx, found.edx);
    return found;
#endif
}

// Bits 1 and 2 say that the operating system keeps both halves of the AVX registers when it switches threads.
USING("xsave") bool keeps_wide_registers() { return (_xgetbv(0) & 6) == 6; }
// Bits 5 to 7 say the same of AVX-512's masks, its upper halves and its 16 further registers.
USING("xsave") bool keeps_widest_registers() { return (_xgetbv(0) & 0xE0) == 0xE0; }

}  // namespace

Instructions best_instructions() {
    const Registers basic = identify(1);
    const bool has_pclmul = basic.ecx >> 1 & 1, has_ssse3 = basic.ecx >> 9 & 1;
    const bool has_xgetbv = basic.ecx >> 27 & 1, has_avx = basic.ecx >> 28 & 1;
    if (!has_pclmul || !has_ssse3) return Instructions::portable;

    const unsigned last_leaf = identify(0).eax;
    if (!has_avx || !has_xgetbv || !keeps_wide_registers() || last_leaf < 7) return Instructions::pclmul;

    const Registers extended = identify(7);
    const bool has_avx2 = extended.ebx >> 5 & 1, has_vpclmul = extended.ecx >> 10 & 1;
    if (!has_avx2) return Instructions::pclmul;
    if (!has_vpclmul) return Instructions::avx2;

    const bool has_avx512f = extended.ebx >> 16 & 1, has_avx512bw = extended.ebx >> 30 & 1;
    const bool has_gfni = extended.ecx >> 8 & 1;
    if (!has_avx512f || !has_avx512bw || !has_gfni || !keeps_widest_registers()) return Instructions::vpclmul;
    return Instructions::gfni;
}

#elif defined(POTSHERD_ARM)
#if defined(__linux__)
#include <sys/auxv.h>
static bool has_pmull() { return getauxval(AT_HWCAP) & HWCAP_PMULL; }
#elif defined(_WIN32)
#include <windows.h>
static bool has_pmull() { return IsProcessorFeaturePresent(PF_ARM_V8_CRYPTO_INSTRUCTIONS_AVAILABLE); }
#elif defined(__APPLE__)
static bool has_pmull() { return true; }  // Apple's compilers assume it of every 64-bit ARM that it has sold
#else
static bool has_pmull() { return false; }
#endif

// NEON is part of every 64-bit ARM that these systems run on. PMULL is optional: the Raspberry Pi 4 lacks it.
Instructions best_instructions() { return has_pmull() ? Instructions::pmull : Instructions::neon; }

#else
Instructions best_instructions() { return Instructions::portable; }
#endif

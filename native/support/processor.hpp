// Which vector instructions there are. Code for each level is compiled through function attributes and picked at run
// time, so one build serves every processor of a family.
#pragma once
#include <array>

// Two compilers for Windows get only the portable engine. GCC cannot align its stack there for AVX, and clang in
// MSVC's place hides the intrinsics that the whole file was not compiled for.
#if defined(_WIN32) && (defined(__clang__) || defined(__GNUC__))
#define POTSHERD_NO_X86
#endif

// Each level includes the ones before it. Python knows them by these names.
#if (defined(__x86_64__) || defined(_M_X64)) && !defined(_M_ARM64EC) && !defined(POTSHERD_NO_X86)
#define POTSHERD_X86
enum class Instructions { portable, pclmul, avx2, vpclmul, gfni };  // pclmul includes SSSE3, and gfni AVX-512
inline constexpr std::array instruction_names{"portable", "pclmul", "avx2", "vpclmul", "gfni"};
#elif defined(__aarch64__) || defined(_M_ARM64)
#define POTSHERD_ARM
enum class Instructions { portable, neon, pmull };
inline constexpr std::array instruction_names{"portable", "neon", "pmull"};
#else
enum class Instructions { portable };
inline constexpr std::array instruction_names{"portable"};
#endif

// Lets one function use more instructions than the rest. MSVC allows every intrinsic anywhere.
#if defined(__GNUC__) || defined(__clang__)
#define USING(features) __attribute__((target(features)))
#else
#define USING(features)
#endif

// The last level that this processor and its operating system run.
Instructions best_instructions();

// Detects the compiler and the CPU architecture, and defines attributes for functions and loops.
//
// This folder holds all compiler-specific code. Each feature has a version for GCC and Clang, and
// one in standard C++, which the tests select on those compilers with KSEED_PORTABLE. The MSVC
// versions have never been compiled.
#pragma once

#include <cstddef>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || \
    defined(_M_FP_FAST)
#error "kseed needs IEEE arithmetic: compile without -ffast-math, -ffinite-math-only or /fp:fast"
#endif
static_assert(sizeof(std::size_t) == 8, "kseed needs a 64-bit target");

#if (defined(__GNUC__) || defined(__clang__)) && !defined(KSEED_PORTABLE)
#define KSEED_GNU
#elif defined(_MSC_VER) && !defined(KSEED_PORTABLE)
#define KSEED_MSVC
#endif

// Selects which SIMD kernels are compiled. The scalar kernels are always compiled.
#if defined(__x86_64__) && (defined(__GNUC__) || defined(__clang__))
#define KSEED_X86
#elif defined(KSEED_MSVC) && defined(_M_X64) && !defined(_M_ARM64EC)
#define KSEED_X86
#elif defined(__aarch64__)
#define KSEED_NEON
#endif
// AMX needs Linux's system call that enables the tile registers, and an assembler that knows AMX.
#if defined(KSEED_X86) && defined(KSEED_GNU) && defined(__linux__) && \
    (__GNUC__ >= 11 || __clang_major__ >= 12)
#define KSEED_HAS_AMX
#endif

#define KSEED_PRAGMA(text) _Pragma(#text)

#if defined(KSEED_GNU)
#define KSEED_INLINE inline __attribute__((always_inline))
#define KSEED_NOINLINE __attribute__((noinline))
#define KSEED_RESTRICT __restrict
#elif defined(KSEED_MSVC)
#define KSEED_INLINE __forceinline
#define KSEED_NOINLINE __declspec(noinline)
#define KSEED_RESTRICT __restrict
#else
#define KSEED_INLINE inline
#define KSEED_NOINLINE
#define KSEED_RESTRICT
#endif

#ifdef __SANITIZE_ADDRESS__
#define KSEED_ADDRESS_SANITIZER
#elif defined(__clang__)
#if __has_feature(address_sanitizer)
#define KSEED_ADDRESS_SANITIZER
#endif
#endif

// With UBSan's checks in them, the unrolled kernels take Clang too long to compile.
#ifdef __clang__
#if __has_feature(undefined_behavior_sanitizer)
#define KSEED_KEEP_LOOPS_ROLLED
#endif
#endif
#if defined(KSEED_GNU) && !defined(KSEED_KEEP_LOOPS_ROLLED)
#define KSEED_UNROLL_BY(count) KSEED_PRAGMA(GCC unroll count)
#else
#define KSEED_UNROLL_BY(count)
#endif
#define KSEED_UNROLL KSEED_UNROLL_BY(16)

// Code between KSEED_TARGET_BEGIN and KSEED_TARGET_END is compiled for the named CPU features,
// whatever the user's flags. MSVC accepts any intrinsic without them.
#if defined(__clang__)
#define KSEED_TARGET_BEGIN(features) \
  KSEED_PRAGMA(clang attribute push(__attribute__((target(features))), apply_to = function))
#define KSEED_TARGET_END KSEED_PRAGMA(clang attribute pop)
#elif defined(__GNUC__)
#define KSEED_TARGET_BEGIN(features) \
  KSEED_PRAGMA(GCC push_options) KSEED_PRAGMA(GCC target(features))
#define KSEED_TARGET_END KSEED_PRAGMA(GCC pop_options)
#else
#define KSEED_TARGET_BEGIN(features)
#define KSEED_TARGET_END
#endif

// Another name for a C function, which is null where no library provides that.
// NOLINTBEGIN(*-macro-parentheses): these are declarations
#ifdef KSEED_GNU
#define KSEED_WEAK_ALIAS(name, function) \
  static decltype(function) name __attribute__((weakref(#function)))
#else
#define KSEED_WEAK_ALIAS(name, function) inline auto* name = function
#endif
// NOLINTEND(*-macro-parentheses)

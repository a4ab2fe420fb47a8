// Which compiler and CPU this is, and what the compiler can be told about a function or a loop.
//
// This folder holds all that differs between compilers. Each thing has a form for GCC and Clang,
// and one in standard C++ that KSEED_PORTABLE selects on those too, for the tests. MSVC's forms
// have never been compiled.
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

// The vector kernels that are compiled. The scalar ones always are.
#if defined(__x86_64__) && (defined(__GNUC__) || defined(__clang__))
#define KSEED_X86
#elif defined(KSEED_MSVC) && defined(_M_X64) && !defined(_M_ARM64EC)
#define KSEED_X86
#elif defined(__aarch64__)
#define KSEED_NEON
#endif
// Linux must be asked for the tiles, and the assembler must know them.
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

// With this sanitizer's checks in them, the unrolled kernels take Clang too long to compile.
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

// Code between these two is compiled for the named CPU features, whatever the user's flags. MSVC
// takes any intrinsic anywhere.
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

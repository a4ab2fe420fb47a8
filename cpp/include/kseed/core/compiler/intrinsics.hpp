// The vector intrinsics of this CPU, whatever flags the user compiles with.
#pragma once

#include "kseed/core/compiler/attributes.hpp"

#if defined(KSEED_X86)
#include <immintrin.h>
#elif defined(KSEED_NEON)
#include <arm_neon.h>
#endif

// For the MSVC ABI, Clang may declare only the intrinsics that its flags enable, although a target
// region can use others too (LLVM issue 53520). Each header below needs the ones before it.
#if defined(KSEED_X86) && defined(__clang__) && !defined(__AVX512VNNIINTRIN_H)
// clang-format off
#include <smmintrin.h>
#include <avxintrin.h>
#include <avx2intrin.h>
#include <fmaintrin.h>
#include <avx512fintrin.h>
#include <avx512bwintrin.h>
#include <avx512vnniintrin.h>
// clang-format on
#endif

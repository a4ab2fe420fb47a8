// kseed: k-means on the CPU, with exact labels. This is the one header to include.
#pragma once

#include "kseed/core/api.hpp"
#include "kseed/version.hpp"

// A program that defines KSEED_COMPILED links the definitions from compiled.cpp instead.
#ifndef KSEED_COMPILED
#include "kseed/definitions.hpp"
#endif

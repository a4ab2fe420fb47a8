// kseed: k-means on the CPU, with exact labels. This is the one header to include.
#pragma once

#include "kseed/balanced.hpp"
#include "kseed/build_info.hpp"
#include "kseed/choose_k.hpp"
#include "kseed/diagnose.hpp"
#include "kseed/kmeans.hpp"
#include "kseed/many.hpp"
#include "kseed/measure.hpp"
#include "kseed/minibatch.hpp"
#include "kseed/rows/shards.hpp"
#include "kseed/seeding/any_space.hpp"
#include "kseed/seeding/coreset.hpp"
#include "kseed/version.hpp"

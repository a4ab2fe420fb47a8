// The definitions of all the entry points.
#pragma once

#include "kseed/balanced.hpp"
#include "kseed/build_info.hpp"
#include "kseed/choose_k.hpp"
#include "kseed/diagnose.hpp"
#include "kseed/kmeans.hpp"
#include "kseed/many.hpp"
#include "kseed/measure.hpp"
#include "kseed/minibatch.hpp"
#include "kseed/scores.hpp"
#include "kseed/seeding/any_space.hpp"
#include "kseed/seeding/coreset.hpp"

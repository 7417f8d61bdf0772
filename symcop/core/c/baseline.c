/* The loops for any processor. */
#include "core.h"

#define WIDTH 2
#include "vectors.h"

#include "counting.h"
#include "machine.h"

const Loops baseline_loops = {"baseline", run, count_below, count_pairs, positions, minimum_products};

// One value is several windows: the batch lies in the lanes of the machine's widest vector. Loops
// over features and time then read like scalar code, and nothing is summed across lanes.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <utility>
#include <vector>

namespace gaitjax {

using Index = std::int64_t;

#if defined(GAITJAX_LANES)
constexpr Index kLanes = GAITJAX_LANES;  // So that any machine can test every width.
#elif defined(__AVX512F__)
constexpr Index kLanes = 16;
#elif defined(__AVX__)
constexpr Index kLanes = 8;
#else
constexpr Index kLanes = 4;
#endif

#if defined(__AVX512F__) || defined(__aarch64__) || defined(GAITJAX_LANES)
constexpr int kRegisters = 32;
#else
constexpr int kRegisters = 16;
#endif

using Vec = float __attribute__((vector_size(4 * kLanes)));
using Bits = std::uint32_t __attribute__((vector_size(4 * kLanes)));
using Vecs = std::vector<Vec>;

inline Index vectors_for(Index floats) { return (floats + kLanes - 1) / kLanes; }
inline Vec splat(float value) { return value - Vec{}; }

// Short of registers, GCC would load an operand again for each use, and loads would set the pace.
inline void keep_in_register([[maybe_unused]] Vec& x) {
#if defined(__AVX__) && !defined(GAITJAX_LANES)
  asm("" : "+v"(x));
#endif
}

// Both keep a NaN in `x`, so that a training that diverges is seen to.
inline Vec at_least(Vec x, Vec bound) { return bound > x ? bound : x; }
inline Vec at_most(Vec x, Vec bound) { return bound < x ? bound : x; }

inline float sum_lanes(Vec x) {
  float sum = 0;
  for (Index lane = 0; lane < kLanes; ++lane) sum += x[lane];
  return sum;
}

// Reads `count` floats, or a whole vector if there are more. Spare lanes are zero.
inline Vec load(const float* from, Index count = kLanes) {
  if (count >= kLanes) {
    Vec whole;
    std::memcpy(&whole, from, sizeof(Vec));
    return whole;
  }
  Vec part{};
  for (Index lane = 0; lane < count; ++lane) part[lane] = from[lane];
  return part;
}

inline void store(Vec x, float* to, Index count = kLanes) {
  if (count >= kLanes) {
    std::memcpy(to, &x, sizeof(Vec));
  } else {
    for (Index lane = 0; lane < count; ++lane) to[lane] = x[lane];
  }
}

// Alternates the lanes of `a` and `b`, from lane `kFrom` on.
template <Index kFrom, Index... kLane>
inline Vec zip(Vec a, Vec b, std::integer_sequence<Index, kLane...>) {
#if defined(__clang__)
  return __builtin_shufflevector(a, b, (kFrom + kLane / 2 + kLane % 2 * kLanes)...);
#else
  return __builtin_shuffle(a, b, Bits{(kFrom + kLane / 2 + kLane % 2 * kLanes)...});
#endif
}

// Swaps rows and lanes. Each round rotates the bits of an element's position by one.
inline void transpose(Vec (&square)[kLanes]) {
  constexpr auto lanes = std::make_integer_sequence<Index, kLanes>{};
#pragma GCC unroll 4
  for (Index round = 1; round < kLanes; round *= 2) {
    Vec zipped[kLanes];
#pragma GCC unroll 8
    for (Index row = 0; row < kLanes / 2; ++row) {
      zipped[2 * row] = zip<0>(square[row], square[row + kLanes / 2], lanes);
      zipped[2 * row + 1] = zip<kLanes / 2>(square[row], square[row + kLanes / 2], lanes);
    }
#pragma GCC unroll 16
    for (Index row = 0; row < kLanes; ++row) square[row] = zipped[row];
  }
}

}  // namespace gaitjax

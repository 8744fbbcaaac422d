// A filter of its own for each feature of a tile. With the count of taps known to the compiler,
// they stay in registers, and neighbouring rows share their loads.
#pragma once

#include "product.h"

namespace gaitjax {

// Calls `use(count, first)` for groups of taps whose count is a constant.
template <int kMost = 7, class Use>
void in_groups(Index taps, Use use, Index first = 0) {
  for (; first + kMost <= taps; first += kMost) use(std::integral_constant<int, kMost>{}, first);
  if constexpr (kMost > 1) in_groups<kMost - 2>(taps, use, first);
}

// Calls `use(count, first)` for groups of rows whose count is a constant.
template <class Use>
[[gnu::always_inline]] inline void in_fours(Index rows, Use use) {
  Index first = 0;
  for (; first + 4 <= rows; first += 4) use(std::integral_constant<int, 4>{}, first);
  for (; first < rows; ++first) use(std::integral_constant<int, 1>{}, first);
}

// Calls `use(row, tap, value)` with what each of kRows rows sees of one feature through each tap.
template <int kRows, int kTaps, class Use>
[[gnu::always_inline]] inline void each_seen(const Vec* x, Index features, Use use) {
#pragma GCC unroll 16
  for (int at = 0; at < kRows + kTaps - 1; ++at) {
    Vec value = x[at * features];
    keep_in_register(value);
#pragma GCC unroll 4
    for (int row = 0; row < kRows; ++row) {
      if (0 <= at - row && at - row < kTaps) use(row, at - row, value);
    }
  }
}

// The extent is rows by taps by features, and `kernel` is [tap, feature].
inline void filter_each(const Vec* x, Matrix<const float> kernel, Vec* y, Extent extent) {
  const Index features = extent.columns;
  in_groups(extent.depth, [=](auto taps, Index first) {
    constexpr int kTaps = decltype(taps)::value;
    for (Index f = 0; f < features; ++f) {
      Vec weights[kTaps];
#pragma GCC unroll 8
      for (int k = 0; k < kTaps; ++k) weights[k] = splat(kernel(first + k, f));
      in_fours(extent.rows, [&](auto rows, Index t) __attribute__((always_inline)) {
        constexpr int kRows = decltype(rows)::value;
        Vec sums[kRows] = {}, *to = y + t * features + f;
        each_seen<kRows, kTaps>(x + (first + t) * features + f, features,
                                [&](int r, int k, Vec value) { sums[r] += weights[k] * value; });
#pragma GCC unroll 4
        for (int r = 0; r < kRows; ++r)
          to[r * features] = first ? to[r * features] + sums[r] : sums[r];
      });
    }
  });
}

// Adds to the [tap, feature] gradient of that kernel.
inline void correlate_each(const Vec* x, const Vec* dy, Vec* d_kernel, Extent extent) {
  const Index features = extent.columns;
  in_groups(extent.depth, [=](auto taps, Index first) {
    constexpr int kTaps = decltype(taps)::value;
    for (Index f = 0; f < features; ++f) {
      Vec sums[kTaps] = {};
      in_fours(extent.rows, [&](auto rows, Index t) __attribute__((always_inline)) {
        const Vec* own = dy + t * features + f;
        each_seen<decltype(rows)::value, kTaps>(
            x + (first + t) * features + f, features,
            [&](int r, int k, Vec value) { sums[k] += own[r * features] * value; });
      });
#pragma GCC unroll 8
      for (int k = 0; k < kTaps; ++k) d_kernel[(first + k) * features + f] += sums[k];
    }
  });
}

}  // namespace gaitjax

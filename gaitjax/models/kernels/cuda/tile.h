// A block works on a tile: four windows, which stay in its shared memory from layer to layer.
#pragma once

#include "block.h"

namespace gaitjax {

constexpr int kLanes = 4;

// Numbers that one instruction loads together.
template <int kCount>
struct alignas(sizeof(float) * kCount) Floats {
  float at[kCount];
};

// One number for each window of the tile.
using Lanes = Floats<kLanes>;

template <class Function>
DEVICE Lanes by_lane(Function function) {
  Lanes result;
  UNROLLED for (int lane = 0; lane < kLanes; ++lane) result.at[lane] = function(lane);
  return result;
}

DEVICE Lanes operator+(Lanes a, Lanes b) {
  return by_lane([&](int lane) { return a.at[lane] + b.at[lane]; });
}

DEVICE Lanes operator+(Lanes a, float b) {
  return by_lane([&](int lane) { return a.at[lane] + b; });
}

DEVICE Lanes operator*(Lanes a, float b) {
  return by_lane([&](int lane) { return a.at[lane] * b; });
}

DEVICE void add_products(float& sum, Lanes a, Lanes b) {
  UNROLLED for (int lane = 0; lane < kLanes; ++lane) sum += a.at[lane] * b.at[lane];
}

// A tile's activations. Outside its rows, it reads as zeros.
template <int kRowCount, int kFeatureCount>
struct Tile {
  static constexpr int kRows = kRowCount;
  static constexpr int kFeatures = kFeatureCount;
  // An odd length puts neighbouring rows in different banks of the memory.
  Lanes rows[kRows][kFeatures | 1];

  DEVICE Lanes operator()(int row, int feature) const {
    return unsigned(row) < unsigned(kRows) ? rows[row][feature] : Lanes{};
  }
};

// Which tile a block has. An entry is one index along the axes that `vmap` has put first.
struct Place {
  std::int64_t entry;
  int tile;
  int batch;

  DEVICE std::int64_t block() const { return entry * parts_of(batch, kLanes) + tile; }
  DEVICE int first_window() const { return tile * kLanes; }
  DEVICE bool has(int lane) const { return first_window() + lane < batch; }
};

// Calls `keep(row, feature, lane, value)` for the tile's part of a [feature, row, batch] array.
// The lanes that a short last tile lacks read as zeros.
template <int kRows, int kFeatures, class Keep>
DEVICE void read(const float* array, Place place, Keep keep) {
  const float* first = array + place.entry * kRows * kFeatures * place.batch + place.first_window();
  each_fetched<kRows * kFeatures * kLanes>(
      [&](unsigned item) {
        const int lane = item % kLanes;
        return place.has(lane) ? first[item / kLanes * place.batch + lane] : 0.0f;
      },
      [&](unsigned item, float value) {
        keep(item / kLanes % kRows, item / kLanes / kRows, item % kLanes, value);
      });
}

template <int kRows, int kFeatures>
DEVICE void write(const Tile<kRows, kFeatures>& tile, Place place, float* array) {
  float* first = array + place.entry * kRows * kFeatures * place.batch + place.first_window();
  each<kRows * kFeatures * kLanes>([&](unsigned item) {
    const int lane = item % kLanes;
    const float value = tile.rows[item / kLanes % kRows][item / kLanes / kRows].at[lane];
    if (place.has(lane)) first[item / kLanes * place.batch + lane] = value;
  });
}

// In the order of `ACTIVATIONS` in primitives.py.
enum Activation { kLinear, kRelu, kElu, kSelu };

constexpr float kSeluScale = 1.0507009873554805f;
constexpr float kSeluAlpha = 1.6732632423543772f;

template <int kActivation>
DEVICE Lanes activated(Lanes sums) {
  return by_lane([&](int lane) {
    const float x = sums.at[lane];
    if (kActivation == kRelu) return x < 0 ? 0 : x;
    if (kActivation == kElu) return x > 0 ? x : exponential(x) - 1;
    if (kActivation == kSelu) return kSeluScale * (x > 0 ? x : kSeluAlpha * (exponential(x) - 1));
    return x;
  });
}

// An activation's slope, from its output.
template <int kActivation>
DEVICE float slope(float y) {
  if (kActivation == kRelu) return y > 0;
  if (kActivation == kElu) return y > 0 ? 1 : y + 1;
  if (kActivation == kSelu) return y > 0 ? kSeluScale : y + kSeluScale * kSeluAlpha;
  return 1;
}

// Returns the gradient before an activation, given that of its output `y`.
template <int kActivation>
DEVICE Lanes before(Lanes d_y, Lanes y) {
  return by_lane([&](int lane) { return d_y.at[lane] * slope<kActivation>(y.at[lane]); });
}

}  // namespace gaitjax

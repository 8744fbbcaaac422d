// A tile is one vector of windows, laid out [time][feature]. It goes through all of a kernel's
// layers before the next starts, so its activations stay in the cache.
#pragma once

#include "product.h"

namespace gaitjax {

// Moves tiles out of and into a [feature, time, batch] array.
struct Tiling {
  Index features, rows, batch;

  Index tiles() const { return vectors_for(batch); }

  std::vector<Index> shape() const { return {features, rows, batch}; }

  // 1 in each lane that holds a window, and 0 in the last tile's spare ones.
  Vec live(Index tile) const {
    Vec mask{};
    for (Index lane = 0; lane < std::min(kLanes, batch - tile * kLanes); ++lane) mask[lane] = 1;
    return mask;
  }

  void read(const float* array, Index tile, Vec* to) const {
    const Index first = tile * kLanes, count = batch - first;
    for (Index f = 0; f < features; ++f) {
      for (Index t = 0; t < rows; ++t) {
        to[t * features + f] = load(array + (f * rows + t) * batch + first, count);
      }
    }
  }

  void write(const Vec* from, Index tile, float* array) const {
    const Index first = tile * kLanes, count = batch - first;
    for (Index f = 0; f < features; ++f) {
      for (Index t = 0; t < rows; ++t) {
        store(from[t * features + f], array + (f * rows + t) * batch + first, count);
      }
    }
  }
};

// A parameter's gradient. Each lane keeps its own sum over all tiles, and they are added once.
class LaneSums {
 public:
  explicit LaneSums(Index size) : size_(size) {}

  Vec* data() {
    sums_.resize(size_);  // Not before it is needed: a forward call has no use for it.
    return sums_.data();
  }

  // Adds each column of a tile whose rows are as wide as the parameter.
  void add_rows(const Vec* tile, Index rows) {
    static constexpr float kOne = 1;
    product<float, 8, 1>({tile, 1, size_}, {&kOne, 0}, {data(), 1}, {size_, rows, 1}, kResult);
  }

  void move_to(float* gradient) {
    Vec* sums = data();
    for (Index first = 0; first < size_; first += kLanes) {
      Vec square[kLanes], total{};
      for (Index i = 0; i < kLanes; ++i) {
        square[i] = first + i < size_ ? std::exchange(sums[first + i], Vec{}) : Vec{};
      }
      transpose(square);
      for (const Vec& lane : square) total += lane;
      store(total, gradient + first, size_ - first);
    }
  }

 private:
  Index size_;
  Vecs sums_;
};

}  // namespace gaitjax

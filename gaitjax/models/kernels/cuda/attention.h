// Scaled dot-product attention within each window of a tile. A thread has one head of one token.
#pragma once

#include "tile.h"

namespace gaitjax {

template <int kTokens, int kWidth, int kHeads>
struct Attention {
  static constexpr int kDepth = kWidth / kHeads;
  static constexpr int kItems = kHeads * kTokens * kLanes;
  enum Part { kQuery, kKey, kValue };
  using Tokens = Tile<kTokens, kWidth>;
  using Projections = Tile<kTokens, 3 * kWidth>;

  Projections projections;
  Tokens output;
  // With the log of the softmax's divisor, the backward pass works each weight out again.
  Lanes log_divisors[kHeads][kTokens];
  Lanes mean_d_weights[kHeads][kTokens];

  // One head's features in one window.
  struct Vector {
    float at[kDepth];

    DEVICE float dot(const Vector& other) const {
      float sum = 0;
      UNROLLED for (int index = 0; index < kDepth; ++index) sum += at[index] * other.at[index];
      return sum;
    }

    DEVICE void add(float weight, const Vector& other) {
      UNROLLED for (int index = 0; index < kDepth; ++index) at[index] += weight * other.at[index];
    }
  };

  struct Item {
    int lane;
    int token;
    int head;

    DEVICE explicit Item(unsigned item)
        : lane(item % kLanes), token(item / kLanes % kTokens), head(item / kLanes / kTokens) {}

    template <class Source>
    DEVICE Vector of(const Source& tile, int row, int part = 0) const {
      Vector vector;
      UNROLLED for (int index = 0; index < kDepth; ++index) {
        vector.at[index] = tile.rows[row][part * kWidth + head * kDepth + index].at[lane];
      }
      return vector;
    }

    template <class Target>
    DEVICE void put(const Vector& vector, float factor, Target& tile, int part = 0) const {
      UNROLLED for (int index = 0; index < kDepth; ++index) {
        tile.rows[token][part * kWidth + head * kDepth + index].at[lane] =
            factor * vector.at[index];
      }
    }
  };

  DEVICE static float scale() { return 1 / sqrtf(kDepth); }

  DEVICE void forward() {
    each<kItems>([&](int index) {
      const Item item(index);
      const Vector query = item.of(projections, item.token, kQuery);
      float scores[kTokens];
      float highest = -INFINITY;
      UNROLLED for (int key = 0; key < kTokens; ++key) {
        scores[key] = scale() * query.dot(item.of(projections, key, kKey));
        highest = fmaxf(highest, scores[key]);
      }
      float divisor = 0;
      Vector sum = {};
      UNROLLED for (int key = 0; key < kTokens; ++key) {
        const float weight = exponential(scores[key] - highest);
        divisor += weight;
        sum.add(weight, item.of(projections, key, kValue));
      }
      item.put(sum, 1 / divisor, output);
      log_divisors[item.head][item.token].at[item.lane] = highest + logf(divisor);
    });
  }

  DEVICE void backward(const Tokens& d_output, Projections& d_projections) {
    to_queries(d_output, d_projections);
    to_keys_and_values(d_output, d_projections);
  }

 private:
  DEVICE void to_queries(const Tokens& d_output, Projections& d_projections) {
    each<kItems>([&](int index) {
      const Item item(index);
      const Vector query = item.of(projections, item.token, kQuery);
      const Vector d_sum = item.of(d_output, item.token);
      const float log_divisor = log_divisors[item.head][item.token].at[item.lane];
      const float mean_d_weight = d_sum.dot(item.of(output, item.token));
      Vector d_query = {};
      UNROLLED_TWICE for (int row = 0; row < kTokens; ++row) {
        const Vector key = item.of(projections, row, kKey);
        const float weight = exponential(scale() * query.dot(key) - log_divisor);
        const float d_weight = d_sum.dot(item.of(projections, row, kValue));
        d_query.add(weight * (d_weight - mean_d_weight), key);
      }
      item.put(d_query, scale(), d_projections, kQuery);
      mean_d_weights[item.head][item.token].at[item.lane] = mean_d_weight;
    });
  }

  DEVICE void to_keys_and_values(const Tokens& d_output, Projections& d_projections) const {
    each<kItems>([&](int index) {
      const Item item(index);
      const Vector key = item.of(projections, item.token, kKey);
      const Vector value = item.of(projections, item.token, kValue);
      Vector d_key = {};
      Vector d_value = {};
      UNROLLED_TWICE for (int row = 0; row < kTokens; ++row) {
        const Vector query = item.of(projections, row, kQuery);
        const Vector d_sum = item.of(d_output, row);
        const float log_divisor = log_divisors[item.head][row].at[item.lane];
        const float mean_d_weight = mean_d_weights[item.head][row].at[item.lane];
        const float weight = exponential(scale() * query.dot(key) - log_divisor);
        d_key.add(weight * (d_sum.dot(value) - mean_d_weight), query);
        d_value.add(weight, d_sum);
      }
      item.put(d_key, scale(), d_projections, kKey);
      item.put(d_value, 1, d_projections, kValue);
    });
  }
};

}  // namespace gaitjax

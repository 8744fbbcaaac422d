// The encoder's two parts that are no dense layers, on a tile of [token][feature].
#pragma once

#include <cmath>

#include "activations.h"
#include "tiles.h"

namespace gaitjax {

// Scaled dot-product attention. `weights` is [head][query][key].
class Attention {
 public:
  Attention(Index tokens, Index width, Index heads)
      : tokens_(tokens),
        width_(width),
        heads_(heads),
        depth_(width / heads),
        scale_(1 / std::sqrt(float(depth_))) {}

  void forward(const Vec* query, const Vec* key, const Vec* value, Vec* weights, Vec* y) const {
    for (Index h = 0; h < heads_; ++h, weights += tokens_ * tokens_) {
      compare(head(query, h), head(key, h), weights);
      for (Index row = 0; row < tokens_; ++row) softmax(weights + row * tokens_);
      mix({weights, tokens_}, head(value, h), head(y, h));
    }
  }

  void backward(const Vec* query, const Vec* key, const Vec* value, const Vec* weights,
                const Vec* y, const Vec* dy, Vec* d_query, Vec* d_key, Vec* d_value) {
    d_scores_.resize(tokens_ * tokens_);
    const Matrix<Vec> d_scores{d_scores_.data(), tokens_};
    for (Index h = 0; h < heads_; ++h) {
      const Matrix<const Vec> shares{weights + h * tokens_ * tokens_, tokens_};
      mix(shares.transposed(), head(dy, h), head(d_value, h));
      compare(head(dy, h), head(value, h), d_scores.data);
      for (Index row = 0; row < tokens_; ++row) {
        Vec mean{};  // Of the row's gradients, under its weights.
        for (Index f = 0; f < depth_; ++f) mean += head(dy, h)(row, f) * head(y, h)(row, f);
        for (Index k = 0; k < tokens_; ++k) {
          d_scores(row, k) = (d_scores(row, k) - mean) * shares(row, k) * scale_;
        }
      }
      mix(d_scores, head(key, h), head(d_query, h));
      mix(d_scores.transposed(), head(query, h), head(d_key, h));
    }
  }

 private:
  template <class T>
  Matrix<T> head(T* tile, Index h) const {
    return {tile + h * depth_, width_};
  }

  void compare(Matrix<const Vec> a, Matrix<const Vec> b, Vec* scores) const {
    product<Vec>(a, b.transposed(), {scores, tokens_}, {tokens_, depth_, tokens_}, kNothing);
  }

  void mix(Matrix<const Vec> shares, Matrix<const Vec> x, Matrix<Vec> y) const {
    product<Vec>(shares, x, y, {tokens_, tokens_, depth_}, kNothing);
  }

  void softmax(Vec* row) const {
    const Index count = tokens_;
    const float scale = scale_;
    Vec most = row[0], sum{};
    for (Index k = 1; k < count; ++k) most = at_least(most, row[k]);
    for (Index k = 0; k < count; ++k) sum += row[k] = exp((row[k] - most) * scale);
    const Vec share = 1 / sum;
    for (Index k = 0; k < count; ++k) row[k] *= share;
  }

  Index tokens_, width_, heads_, depth_;
  float scale_;
  Vecs d_scores_;
};

// Normalises the sum of a layer's input and output. `tape` gets the normalised tile, and then each
// token's inverse deviation.
class ResidualNorm {
 public:
  ResidualNorm(Index tokens, Index width)
      : tokens_(tokens), width_(width), d_scale_(width), d_bias_(width) {}

  void use(const float* scale, const float* bias) {
    scale_ = scale;
    bias_ = bias;
  }

  // `y` holds the layer's output, and gets the result.
  void forward(const Vec* x, Vec* tape, Vec* y) const {
    const Index width = width_;
    const float share = 1.0f / width;
    Vec* inverse = tape + tokens_ * width;
    for (Index t = 0; t < tokens_; ++t) {
      Vec *row = tape + t * width, sum{}, squares{};
      for (Index f = 0; f < width; ++f) sum += row[f] = x[t * width + f] + y[t * width + f];
      for (Index f = 0; f < width; ++f) {
        row[f] -= sum * share;
        squares += row[f] * row[f];
      }
      const Vec variance = squares * share + 1e-6f;
      for (Index lane = 0; lane < kLanes; ++lane) inverse[t][lane] = 1 / std::sqrt(variance[lane]);
    }
    for (Index t = 0; t < tokens_; ++t, tape += width, y += width) {
      for (Index f = 0; f < width; ++f) y[f] = (tape[f] *= inverse[t]) * scale_[f] + bias_[f];
    }
  }

  // Turns the result's gradient into the sum's, in place.
  void backward(const Vec* tape, Vec* d) {
    const Index width = width_;
    const float share = 1.0f / width;
    const Vec* inverse = tape + tokens_ * width;
    Vec* d_scale = d_scale_.data();
    d_bias_.add_rows(d, tokens_);
    for (Index t = 0; t < tokens_; ++t, tape += width, d += width) {
      Vec sum{}, along{};
      for (Index f = 0; f < width; ++f) {
        d_scale[f] += d[f] * tape[f];
        sum += d[f] *= scale_[f];
        along += d[f] * tape[f];
      }
      for (Index f = 0; f < width; ++f) {
        d[f] = (d[f] - sum * share - along * share * tape[f]) * inverse[t];
      }
    }
  }

  void move_gradients_to(float* d_scale, float* d_bias) {
    d_scale_.move_to(d_scale);
    d_bias_.move_to(d_bias);
  }

 private:
  Index tokens_, width_;
  const float *scale_ = nullptr, *bias_ = nullptr;
  LaneSums d_scale_, d_bias_;
};

}  // namespace gaitjax

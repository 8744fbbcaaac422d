// What `BatchNorm` computes, on tiles. Each direction sees all of them twice: first for the batch's
// sums, and then for the result.
#pragma once

#include <cmath>

#include "kernel.h"
#include "tiles.h"

namespace gaitjax {

class TileNorm {
 public:
  TileNorm(Settings& settings, Tiling input)
      : features(input.features),
        pool(settings.flag() ? 2 : 1),
        rows(input.rows / pool),
        activation_(settings.activation()),
        input_(input) {
    require(rows > 0, "one row cannot be pooled");
  }

  Index input_size() const { return times(input_.rows, features); }

  void use(const float* scale, const float* bias, float epsilon) {
    scale_ = scale;
    bias_ = bias;
    epsilon_ = epsilon;
    each_.resize(features);
    sums_.assign(2 * features, Vec{});
  }

  void measure(const Vec* x, Vec live) {
    for (Index f = 0; f < features; ++f) {
      Vec sum{}, squares{};
      for (const Vec *at = x + f, *end = at + input_size(); at < end; at += features) {
        sum += *at;
        squares += *at * *at;
      }
      sums_[f] += sum * live;
      sums_[features + f] += squares * live;
    }
  }

  void move_moments_to(float* mean, float* variance) {
    for (Index f = 0; f < features; ++f) {
      mean[f] = sum_lanes(sums_[f]) / count();
      variance[f] = std::max(sum_lanes(sums_[features + f]) / count() - mean[f] * mean[f], 0.0f);
    }
    use_moments(mean, variance);
  }

  void use_moments(const float* mean, const float* variance) {
    for (Index f = 0; f < features; ++f) {
      const float inverse = 1 / std::sqrt(variance[f] + epsilon_);
      each_[f] = {mean[f], inverse, inverse * scale_[f], bias_[f], 0, 0};
    }
  }

  void apply(const Vec* x, Vec* y) const {
    with(activation_, [&](auto activate) {
      each_output([=](const Feature& own, Index, Index first, Index second, Index to) {
        const Vec a = own.normalised(x[first]), b = own.normalised(x[second]);
        y[to] = activate(a >= b ? a : b);
      });
    });
  }

  // Keeps a tile's gradient before the activation, and adds it to the batch's sums.
  void gather(const Vec* x, const Vec* y, const Vec* dy, Index tile) {
    d_.resize(input_.tiles() * rows * features);
    Vec *d = &d_[tile * rows * features], *sum = sums_.data(), *along = sum + features;
    with(activation_, [&](auto activate) {
      each_output([=](const Feature& own, Index f, Index first, Index second, Index to) {
        const Vec a = x[first], b = x[second], gradient = dy[to] * activate.slope(y[to]);
        along[f] += gradient * ((own.normalised(a) >= own.normalised(b) ? a : b) - own.mean);
        sum[f] += d[to] = gradient;
      });
    });
  }

  void move_gradients_to(float* d_scale, float* d_bias) {
    for (Index f = 0; f < features; ++f) {
      d_bias[f] = sum_lanes(sums_[f]);
      d_scale[f] = sum_lanes(sums_[features + f]) * each_[f].inverse;
      each_[f].offset = d_bias[f] / count();
      each_[f].slope = d_scale[f] * each_[f].inverse / count();
    }
  }

  void pass_back(const Vec* x, Index tile, Vec live, Vec* dx) const {
    const Vec* d = &d_[tile * rows * features];
    each_output([=](const Feature& own, Index, Index first, Index second, Index to) {
      const Vec a = x[first], b = x[second];
      const auto wins = own.normalised(a) >= own.normalised(b);
      const Vec of_a = own.undone(wins ? d[to] : Vec{}, a),
                of_b = own.undone(wins ? Vec{} : d[to], b);
      dx[second] = of_b * live;
      dx[first] = of_a * live;
    });
    for (Index at = rows * pool * features; at < input_size(); ++at) {
      dx[at] = each_[at % features].undone(Vec{}, x[at]) * live;
    }
  }

  const Index features, pool, rows;

 private:
  struct Feature {
    Vec normalised(Vec x) const { return (x - mean) * gain + bias; }
    Vec undone(Vec d, Vec x) const { return (d - offset - (x - mean) * slope) * gain; }
    float mean, inverse, gain, bias, offset, slope;
  };

  float count() const { return input_.rows * input_.batch; }

  // Visits each output with the pair that it is the larger of: the same input twice, with no pool.
  template <class Visit>
  void each_output(Visit visit) const {
    const Index width = features, step = pool * width, gap = step - width, count = rows;
    const Feature* each = each_.data();
    for (Index t = 0; t < count; ++t) {
      for (Index f = 0; f < width; ++f) {
        visit(each[f], f, t * step + f, t * step + gap + f, t * width + f);
      }
    }
  }

  Activation activation_;
  Tiling input_;
  const float *scale_ = nullptr, *bias_ = nullptr;
  float epsilon_ = 0;
  std::vector<Feature> each_;
  Vecs sums_, d_;
};

}  // namespace gaitjax

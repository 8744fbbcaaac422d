// Batch normalisation in training, with the maximum of pairs and the activation that follow it.
// It takes one feature at a time, whose values the cache holds between the two passes.
#pragma once

#include <cmath>

#include "kernel.h"

namespace gaitjax {

// Inputs: [feature, time, batch], the scale, the bias, and the epsilon as a scalar.
// Outputs: the activations, and the batch's mean and variance.
class BatchNorm {
 public:
  explicit BatchNorm(Settings& settings)
      : features_(settings.size()),
        input_rows_(settings.size()),
        batch_(settings.size()),
        pool_(settings.flag() ? 2 : 1),
        activation_(settings.activation()) {
    require(rows_ > 0, "one row cannot be pooled");
  }

  Signature signature() const {
    const Shape each{features_};
    return {{{features_, input_rows_, batch_}, each, each, {}},
            {{features_, rows_, batch_}, each, each},
            0};
  }

  void forward(const Forward& call) const {
    for (Index f = 0; f < features_; ++f) {
      const float* x = call.inputs[0] + f * count_;
      float* y = call.outputs[0] + f * rows_ * batch_;
      const auto [mean, variance] = moments(x);
      call.outputs[1][f] = mean;
      call.outputs[2][f] = variance;
      const Normaliser normalise{call.inputs, f, mean, variance};
      with(activation_, [&](auto activate) {
        each_output([=](Index from, Index second, Index to, Index lanes) {
          const Vec a = normalise(load(x + from, lanes)), b = normalise(load(x + second, lanes));
          store(activate(a >= b ? a : b), y + to, lanes);
        });
      });
    }
  }

  void backward(const Backward& call) {
    unwanted_.resize(call.d_inputs[0] ? 0 : count_);
    for (Index f = 0; f < features_; ++f) {
      const float *x = call.inputs[0] + f * count_, *y = call.outputs[0] + f * rows_ * batch_;
      const float* dy = call.d_output + f * rows_ * batch_;
      float* dx = call.d_inputs[0] ? call.d_inputs[0] + f * count_ : unwanted_.data();
      const Normaliser normalise{call.inputs, f, call.outputs[1][f], call.outputs[2][f]};
      // First dx gets the gradient of the normalised values.
      Vec sum{}, along{};
      std::fill(dx + rows_ * pool_ * batch_, dx + count_, 0.0f);
      with(activation_, [&](auto activate) {
        each_output([=, &sum, &along](Index from, Index second, Index to, Index lanes) {
          const Vec a = load(x + from, lanes), b = load(x + second, lanes);
          const Vec d = load(dy + to, lanes) * activate.slope(load(y + to, lanes));
          const auto wins = normalise(a) >= normalise(b);
          store(wins ? Vec{} : d, dx + second, lanes);
          store(wins ? d : Vec{}, dx + from, lanes);
          sum += d;
          along += d * ((wins ? a : b) - normalise.mean);
        });
      });
      const float d_bias = call.d_inputs[2][f] = sum_lanes(sum);
      const float d_scale = call.d_inputs[1][f] = sum_lanes(along) * normalise.inverse;
      const float offset = d_bias / count_, slope = d_scale * normalise.inverse / count_;
      each_vector(count_, [=](Index at, Index lanes) {
        const Vec centred = load(x + at, lanes) - normalise.mean;
        store((load(dx + at, lanes) - offset - centred * slope) * normalise.gain, dx + at, lanes);
      });
    }
    *call.d_inputs[3] = 0;  // The epsilon is a constant.
  }

 private:
  struct Normaliser {
    Normaliser(const float* const* inputs, Index f, float mean, float variance)
        : mean(mean),
          inverse(1 / std::sqrt(variance + *inputs[3])),
          gain(inverse * inputs[1][f]),
          bias(inputs[2][f]) {}
    Vec operator()(Vec x) const { return (x - mean) * gain + bias; }
    float mean, inverse, gain, bias;
  };

  // Calls `visit(first, lanes)` along `count` floats; all calls but the last take a whole vector.
  template <class Visit>
  static void each_vector(Index count, Visit visit) {
    Index at = 0;
    for (; at + kLanes <= count; at += kLanes) visit(at, kLanes);
    if (at < count) visit(at, count - at);
  }

  // Visits each output with the pair that it is the larger of: the same input twice, with no pool.
  template <class Visit>
  void each_output(Visit visit) const {
    for (Index t = 0; t < rows_; ++t) {
      const Index from = t * pool_ * batch_, second = from + (pool_ - 1) * batch_, to = t * batch_;
      each_vector(batch_, [&](Index at, Index n) { visit(from + at, second + at, to + at, n); });
    }
  }

  std::pair<float, float> moments(const float* x) const {
    Vec sum{}, squares{};
    for (Index t = 0; t < input_rows_; ++t) {
      Vec row_sum{}, row_squares{};  // Short sums round less, and overlap in the processor.
      each_vector(batch_, [&](Index at, Index lanes) {
        const Vec value = load(x + t * batch_ + at, lanes);
        row_sum += value;
        row_squares += value * value;
      });
      sum += row_sum;
      squares += row_squares;
    }
    const float mean = sum_lanes(sum) / count_;
    return {mean, std::max(sum_lanes(squares) / count_ - mean * mean, 0.0f)};
  }

  const Index features_, input_rows_, batch_, pool_;
  const Activation activation_;
  const Index rows_ = input_rows_ / pool_, count_ = input_rows_ * batch_;
  std::vector<float> unwanted_;
};

}  // namespace gaitjax

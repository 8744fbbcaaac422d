// A convolution along a tile's rows. With one tap it is a dense layer.
#pragma once

#include "depthwise.h"
#include "tiles.h"

namespace gaitjax {

class Filter {
 public:
  // The kernel is [tap, input, output]; a depthwise one is [tap, input], and has no bias.
  Filter(Index taps, Index inputs, Index outputs, bool depthwise = false)
      : taps_(taps),
        inputs_(inputs),
        outputs_(outputs),
        depthwise_(depthwise),
        d_kernel_(taps * inputs * (depthwise ? 1 : outputs)),
        d_bias_(outputs) {}

  void use(const float* kernel, const float* bias) {
    kernel_ = kernel;
    bias_ = bias;
    is_reversed_ = false;
  }

  // Gives `rows` rows of y. What a row sees of x is contiguous, so nothing is copied.
  void apply(const Vec* x, Index rows, Vec* y) const {
    if (depthwise_) return filter_each(x, {kernel_, inputs_}, y, {rows, taps_, inputs_});
    product<float>({x, inputs_}, {kernel_, outputs_}, {y, outputs_},
                   {rows, taps_ * inputs_, outputs_}, onto_bias(bias_));
  }

  // Adds what `rows` rows of dy give to the gradients of the kernel and the bias.
  void accumulate(const Vec* x, const Vec* dy, Index rows) {
    Vec* sums = d_kernel_.data();
    if (depthwise_) return correlate_each(x, dy, sums, {rows, taps_, inputs_});
    product<Vec>({x, 1, inputs_}, {dy, outputs_}, {sums, outputs_},
                 {taps_ * inputs_, rows, outputs_}, kResult);
    d_bias_.add_rows(dy, rows);
  }

  // Gives `rows` rows of dx: the filter, reversed, on a dy that starts `taps - 1` rows earlier.
  // A depthwise one takes no `onto`.
  void pass_back(const Vec* dy, Index rows, Vec* dx, Onto onto = kNothing) {
    if (depthwise_) {
      return filter_each(dy, {kernel_ + (taps_ - 1) * inputs_, -inputs_}, dx,
                         {rows, taps_, inputs_});
    }
    if (taps_ == 1) {
      return product<float>({dy, outputs_}, {kernel_, 1, outputs_}, {dx, inputs_},
                            {rows, outputs_, inputs_}, onto);
    }
    if (!std::exchange(is_reversed_, true)) reverse();
    product<float>({dy, outputs_}, {reversed_.data(), inputs_}, {dx, inputs_},
                   {rows, taps_ * outputs_, inputs_}, onto);
  }

  void move_gradients_to(float* d_kernel, float* d_bias) {
    d_kernel_.move_to(d_kernel);
    if (!depthwise_) d_bias_.move_to(d_bias);
  }

 private:
  void reverse() {
    reversed_.resize(taps_ * inputs_ * outputs_);
    float* to = reversed_.data();
    for (Index tap = taps_ - 1; tap >= 0; --tap) {
      for (Index o = 0; o < outputs_; ++o) {
        for (Index i = 0; i < inputs_; ++i) {
          *to++ = kernel_[(tap * inputs_ + i) * outputs_ + o];
        }
      }
    }
  }

  Index taps_, inputs_, outputs_;
  bool depthwise_, is_reversed_ = false;
  const float *kernel_ = nullptr, *bias_ = nullptr;
  std::vector<float> reversed_;
  LaneSums d_kernel_, d_bias_;
};

}  // namespace gaitjax

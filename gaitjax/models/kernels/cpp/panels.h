// A layer with many weights and no time axis would read all of them for each tile. It takes a
// panel instead: several vectors of windows, laid out [feature][vector].
#pragma once

#include "product.h"

namespace gaitjax {

// At least 32 windows, and enough vectors for a whole block of a product.
constexpr Index kPanelVectors = std::max<Index>(32 / kLanes, kShortSide);
constexpr Index kPanelWindows = kPanelVectors * kLanes;

// The windows from `first` on of a [feature, batch] array.
struct Panel {
  Index batch, first;
  Index windows = std::min(kPanelWindows, batch - first);
  Index width = vectors_for(windows);

  void read(const float* array, Index features, Vec* to) const {
    for (Index f = 0; f < features; ++f) {
      for (Index at = 0; at < windows; at += kLanes) {
        *to++ = load(array + f * batch + first + at, windows - at);
      }
    }
  }

  void write(const Vec* from, Index features, float* array) const {
    for (Index f = 0; f < features; ++f) {
      for (Index at = 0; at < windows; at += kLanes) {
        store(*from++, array + f * batch + first + at, windows - at);
      }
    }
  }
};

// A dense layer on panels, with an [input, output] kernel.
class PanelLayer {
 public:
  PanelLayer(Index inputs, Index outputs)
      : inputs_(inputs), outputs_(outputs), output_vectors_(vectors_for(outputs)) {}

  void apply(const float* kernel, const float* bias, const Vec* x, const Panel& panel,
             Vec* y) const {
    product<float, kShortSide, kLongSide>({x, 1, panel.width}, {kernel, outputs_},
                                          {y, 1, panel.width}, {panel.width, inputs_, outputs_},
                                          onto_bias(bias));
  }

  // Gives dx for the inputs from `first` on.
  void pass_back(const float* kernel, const Vec* dy, const Panel& panel, Index first,
                 Vec* dx) const {
    product<float, kShortSide, kLongSide>({dy, 1, panel.width},
                                          {kernel + first * outputs_, 1, outputs_},
                                          {dx + first * panel.width, 1, panel.width},
                                          {panel.width, outputs_, inputs_ - first}, kNothing);
  }

  // A sum for each lane would outgrow the cache, so here the outputs go in the lanes.
  void accumulate(const Vec* x, const Vec* dy, const Panel& panel) {
    turned_.resize(kPanelWindows * output_vectors_);
    d_kernel_.resize(inputs_ * output_vectors_);
    d_bias_.resize(output_vectors_);
    for (Index o = 0; o < output_vectors_; ++o) {
      if (!started_) d_bias_[o] = Vec{};
      for (Index v = 0; v < panel.width; ++v) {
        Vec square[kLanes];
#pragma GCC unroll 16
        for (Index i = 0; i < kLanes; ++i) {
          square[i] = o * kLanes + i < outputs_ ? dy[(o * kLanes + i) * panel.width + v] : Vec{};
        }
        transpose(square);
        Vec sum{};
#pragma GCC unroll 16
        for (Index i = 0; i < kLanes; ++i) {
          sum += turned_[o * kPanelWindows + v * kLanes + i] = square[i];
        }
        d_bias_[o] += sum;
      }
    }
    product<float>({turned_.data(), kPanelWindows},
                   {reinterpret_cast<const float*>(x), 1, panel.width * kLanes},
                   {d_kernel_.data(), 1, output_vectors_},
                   {output_vectors_, panel.windows, inputs_}, started_ ? kResult : kNothing);
    started_ = true;
  }

  void move_gradients_to(float* d_kernel, float* d_bias) {
    for (Index i = 0; i < inputs_; ++i) {
      std::memcpy(d_kernel + i * outputs_, &d_kernel_[i * output_vectors_], 4 * outputs_);
    }
    std::memcpy(d_bias, d_bias_.data(), 4 * outputs_);
    started_ = false;
  }

 private:
  Index inputs_, outputs_, output_vectors_;
  bool started_ = false;
  Vecs turned_, d_kernel_, d_bias_;
};

}  // namespace gaitjax

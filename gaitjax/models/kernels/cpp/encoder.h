// A transformer's encoder block, as `Encoder` in models/attention.py defines it.
#pragma once

#include "attention.h"
#include "filter.h"
#include "kernel.h"

namespace gaitjax {

// Inputs: [feature, token, batch], then two parameters for each layer, as `each_layer` lists them.
class Encoder {
 public:
  explicit Encoder(Settings& settings)
      : tiling_{settings.size(), settings.size(), settings.size()},
        heads_(settings.size()),
        hidden_(settings.size()) {
    require(width_ % heads_ == 0, "the heads do not divide the features");
  }

  Signature signature() const {
    const Shape x{width_, tokens_, tiling_.batch}, row{width_}, square{width_, width_};
    const Shape expand{width_, hidden_}, wide{hidden_}, reduce{hidden_, width_};
    return {{x, square, row, square, row, square, row, square, row, row, row, expand, wide, reduce,
             row, row, row},
            {x},
            times(tiling_.tiles(), tile_vectors())};
  }

  void forward(const Forward& call) {
    each_layer(call.inputs, [](auto& layer, auto... parameters) { layer.use(parameters...); });
    y_.resize(size_);
    for (Index tile = 0; tile < tiling_.tiles(); ++tile) {
      const Tape<Vec> tape{*this, call.tape + tile * tile_vectors()};
      Lookahead::anew().want(tape.x, tile_vectors(), tile_vectors());
      tiling_.read(call.inputs[0], tile, tape.x);
      for (Index t = 1; t < tokens_; ++t) {
        const float ramp = float(t) / float(tokens_ - 1);
        for (Index f = 0; f < width_; ++f) tape.x[t * width_ + f] += ramp;
      }
      query_.apply(tape.x, tokens_, tape.query);
      key_.apply(tape.x, tokens_, tape.key);
      value_.apply(tape.x, tokens_, tape.value);
      attention_.forward(tape.query, tape.key, tape.value, tape.weights, tape.attended);
      mix_.apply(tape.attended, tokens_, tape.middle);
      first_norm_.forward(tape.x, tape.first_norm, tape.middle);
      expand_.apply(tape.middle, tokens_, tape.hidden);
      for (Index i = 0; i < tokens_ * hidden_; ++i) tape.hidden[i] = kSelu(tape.hidden[i]);
      reduce_.apply(tape.hidden, tokens_, y_.data());
      second_norm_.forward(tape.middle, tape.second_norm, y_.data());
      tiling_.write(y_.data(), tile, call.outputs[0]);
    }
  }

  void backward(const Backward& call) {
    each_layer(call.inputs, [](auto& layer, auto... parameters) { layer.use(parameters...); });
    y_.resize(4 * size_);
    d_inner_.resize(std::max(size_, tokens_ * hidden_));
    // `d` follows the residual path, and each layer's share is added to it.
    Vec *d = y_.data(), *d_query = d + size_, *d_key = d_query + size_, *d_value = d_key + size_;
    Vec* d_inner = d_inner_.data();
    for (Index tile = tiling_.tiles() - 1; tile >= 0; --tile) {
      const Tape<const Vec> tape{*this, call.tape + tile * tile_vectors()};
      Lookahead::anew().want(tape.x, -tile_vectors(), tile_vectors());
      tiling_.read(call.d_output, tile, d);
      second_norm_.backward(tape.second_norm, d);
      undo(reduce_, tape.hidden, d, d_inner, kNothing);
      for (Index i = 0; i < tokens_ * hidden_; ++i) d_inner[i] *= kSelu.slope(tape.hidden[i]);
      undo(expand_, tape.middle, d_inner, d, kResult);
      first_norm_.backward(tape.first_norm, d);
      undo(mix_, tape.attended, d, d_inner, kNothing);
      attention_.backward(tape.query, tape.key, tape.value, tape.weights, tape.attended, d_inner,
                          d_query, d_key, d_value);
      undo(query_, tape.x, d_query, d, kResult);
      undo(key_, tape.x, d_key, d, kResult);
      undo(value_, tape.x, d_value, d, kResult);
      if (call.d_inputs[0]) tiling_.write(d, tile, call.d_inputs[0]);
    }
    each_layer(call.d_inputs, [](auto& layer, auto... to) { layer.move_gradients_to(to...); });
  }

 private:
  // One tile's activations.
  template <class T>
  struct Tape {
    const Encoder& of;
    T* x;
    T* query = x + of.size_;
    T* key = query + of.size_;
    T* value = key + of.size_;
    T* weights = value + of.size_;
    T* attended = weights + of.heads_ * of.tokens_ * of.tokens_;
    T* first_norm = attended + of.size_;
    T* middle = first_norm + of.size_ + of.tokens_;
    T* hidden = middle + of.size_;
    T* second_norm = hidden + of.tokens_ * of.hidden_;
  };

  Index tile_vectors() const {
    return times(tokens_, 8 * width_ + times(heads_, tokens_) + hidden_ + 2);
  }

  template <class Array, class Visit>
  void each_layer(Array* const* arrays, Visit visit) {
    const auto next = [&](auto&... layers) {
      ((visit(layers, arrays[1], arrays[2]), arrays += 2), ...);
    };
    next(query_, key_, value_, mix_, first_norm_, expand_, reduce_, second_norm_);
  }

  void undo(Filter& dense, const Vec* x, const Vec* dy, Vec* dx, Onto onto) const {
    dense.accumulate(x, dy, tokens_);
    dense.pass_back(dy, tokens_, dx, onto);
  }

  const Tiling tiling_;
  const Index heads_, hidden_;
  const Index width_ = tiling_.features, tokens_ = tiling_.rows, size_ = width_ * tokens_;
  Filter query_{1, width_, width_}, key_{query_}, value_{query_}, mix_{query_};
  Filter expand_{1, width_, hidden_}, reduce_{1, hidden_, width_};
  Attention attention_{tokens_, width_, heads_};
  ResidualNorm first_norm_{tokens_, width_}, second_norm_{first_norm_};
  Vecs y_, d_inner_;
};

}  // namespace gaitjax

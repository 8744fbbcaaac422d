// A dense layer.
#pragma once

#include "kernel.h"
#include "panels.h"

namespace gaitjax {

// Inputs: [input, batch], the kernel and the bias.
class Dense {
 public:
  explicit Dense(Settings& settings)
      : inputs_(settings.size()), outputs_(settings.size()), batch_(settings.size()) {}

  Signature signature() const {
    return {{{inputs_, batch_}, {inputs_, outputs_}, {outputs_}}, {{outputs_, batch_}}, 0};
  }

  void forward(const Forward& call) {
    allocate();
    for (Index first = 0; first < batch_; first += kPanelWindows) {
      const Panel panel{batch_, first};
      panel.read(call.inputs[0], inputs_, x_.data());
      // Under `vmap`, the next call's kernel follows this one's.
      if (!first) Lookahead::anew().want(call.inputs[1], weights_, weights_);
      layer_.apply(call.inputs[1], call.inputs[2], x_.data(), panel, y_.data());
      panel.write(y_.data(), outputs_, call.outputs[0]);
    }
  }

  void backward(const Backward& call) {
    allocate();
    for (Index first = 0; first < batch_; first += kPanelWindows) {
      const Panel panel{batch_, first};
      panel.read(call.inputs[0], inputs_, x_.data());
      panel.read(call.d_output, outputs_, y_.data());
      if (!first)
        Lookahead::anew().want(call.d_inputs[1], 0, weights_).want(call.inputs[1], 0, weights_);
      layer_.accumulate(x_.data(), y_.data(), panel);
      if (!call.d_inputs[0]) continue;
      layer_.pass_back(call.inputs[1], y_.data(), panel, 0, x_.data());
      panel.write(x_.data(), inputs_, call.d_inputs[0]);
    }
    layer_.move_gradients_to(call.d_inputs[1], call.d_inputs[2]);
  }

 private:
  void allocate() {
    x_.resize(inputs_ * kPanelVectors);
    y_.resize(outputs_ * kPanelVectors);
  }

  const Index inputs_, outputs_, batch_, weights_ = inputs_ * outputs_;
  PanelLayer layer_{inputs_, outputs_};
  Vecs x_, y_;
};

}  // namespace gaitjax

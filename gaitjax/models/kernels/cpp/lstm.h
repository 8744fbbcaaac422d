// An LSTM layer. One product gives all four gates, in the order input, forget, cell, output.
#pragma once

#include "kernel.h"
#include "panels.h"

namespace gaitjax {

// Inputs: [time, feature, batch], an [input + unit, 4 * unit] kernel and the bias.
// The tape holds, for each panel and step, the four gates and the cell.
class Lstm {
 public:
  explicit Lstm(Settings& settings)
      : steps_(settings.size()),
        inputs_(settings.size()),
        batch_(settings.size()),
        units_(settings.size()) {}

  Signature signature() const {
    return {{{steps_, inputs_, batch_}, {inputs_ + units_, 4 * units_}, {4 * units_}},
            {{steps_, units_, batch_}},
            times(times(steps_, 5 * units_), vectors_for(batch_))};
  }

  void forward(const Forward& call) {
    Vec* tape = call.tape;
    for (Index first = 0; first < batch_; first += kPanelWindows) {
      const Panel panel{batch_, first};
      const Index n = units_ * panel.width;
      Vecs joined((inputs_ + units_) * panel.width), sums(4 * n), cell(n);
      Vec* output = &joined[inputs_ * panel.width];
      for (Index t = 0; t < steps_; ++t, tape += 5 * n) {
        panel.read(call.inputs[0] + t * x_step_, inputs_, joined.data());
        Lookahead::anew()
            .want(call.inputs[0], (t + 1) * x_step_, x_step_)
            .want(call.outputs[0], t * y_step_, y_step_)
            .want(tape, 0, 5 * n);
        layer_.apply(call.inputs[1], call.inputs[2], joined.data(), panel, sums.data());
        for (Index u = 0; u < 2 * n; ++u) tape[u] = sigmoid(sums[u]);
        for (Index u = 2 * n; u < 3 * n; ++u) tape[u] = tanh(sums[u]);
        for (Index u = 3 * n; u < 4 * n; ++u) tape[u] = sigmoid(sums[u]);
        const Vec *i = tape, *f = i + n, *g = f + n, *o = g + n;
        for (Index u = 0; u < n; ++u) tape[4 * n + u] = cell[u] = f[u] * cell[u] + i[u] * g[u];
        for (Index u = 0; u < n; ++u) output[u] = o[u] * tanh(cell[u]);
        panel.write(output, units_, call.outputs[0] + t * y_step_);
      }
    }
  }

  void backward(const Backward& call) {
    for (Index first = 0; first < batch_; first += kPanelWindows) {
      const Panel panel{batch_, first};
      const Index n = units_ * panel.width, split = inputs_ * panel.width;
      Vecs joined(split + n), d_joined(split + n), from_above(n), d_cell(n), d_sums(4 * n),
          shown(n);
      const Vecs zeros(n);
      for (Index t = steps_ - 1; t >= 0; --t) {
        const Vec* i = call.tape + first / kLanes * steps_ * 5 * units_ + t * 5 * n;
        const Vec *f = i + n, *g = f + n, *o = g + n, *cell = o + n;
        const Vec* cell_before = t ? i - n : zeros.data();
        panel.read(call.d_output + t * y_step_, units_, from_above.data());
        for (Index u = 0; u < n; ++u) shown[u] = tanh(cell[u]);
        for (Index u = 0; u < n; ++u) {
          const Vec d_shown = (from_above[u] + d_joined[split + u]) * o[u];
          const Vec d = d_cell[u] + d_shown * (1 - shown[u] * shown[u]);
          d_sums[u] = d * i[u] * g[u] * (1 - i[u]);
          d_sums[n + u] = d * f[u] * cell_before[u] * (1 - f[u]);
          d_sums[2 * n + u] = d * i[u] * (1 - g[u] * g[u]);
          d_sums[3 * n + u] = d_shown * shown[u] * (1 - o[u]);
          d_cell[u] = d * f[u];
        }
        panel.read(call.inputs[0] + t * x_step_, inputs_, joined.data());
        if (t) {
          panel.read(call.outputs[0] + (t - 1) * y_step_, units_, &joined[split]);
        } else {
          std::fill_n(&joined[split], n, Vec{});
        }
        Lookahead::anew()
            .want(call.inputs[0], (t - 1) * x_step_, x_step_)
            .want(call.outputs[0], (t - 2) * y_step_, y_step_)
            .want(call.d_output, (t - 1) * y_step_, y_step_)
            .want(call.d_inputs[0], t * x_step_, x_step_)
            .want(i, -6 * n, 5 * n);
        layer_.accumulate(joined.data(), d_sums.data(), panel);
        float* dx = call.d_inputs[0];
        layer_.pass_back(call.inputs[1], d_sums.data(), panel, dx ? 0 : inputs_, d_joined.data());
        if (dx) panel.write(d_joined.data(), inputs_, dx + t * x_step_);
      }
    }
    layer_.move_gradients_to(call.d_inputs[1], call.d_inputs[2]);
  }

 private:
  const Index steps_, inputs_, batch_, units_;
  const Index x_step_ = inputs_ * batch_, y_step_ = units_ * batch_;
  PanelLayer layer_{inputs_ + units_, 4 * units_};
};

}  // namespace gaitjax

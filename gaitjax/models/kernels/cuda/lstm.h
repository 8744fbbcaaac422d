// An LSTM's steps, in one launch. What needs no earlier step stays with XLA: the product with the
// input, and the weights' gradients. Arrays are [step, batch, feature], and gates are i, f, g, o.
#pragma once

#include "tile.h"

namespace gaitjax {

// (sums, recurrent) -> (outputs, cells, gates), and (recurrent, cells, gates, d_outputs) -> d_sums.
template <int kSteps, int kUnits>
struct Lstm {
  static constexpr int kGates = 4 * kUnits;
  enum Gate { kInput, kForget, kCandidate, kOutput };

  // What the backward pass reads of one unit of one window at one step.
  struct Moment {
    float gates[4];
    float last_cell;
    float cell;
    float d_output;
  };

  float weights[kUnits][kGates + 1];  // An odd length suits reading it by row and by column.
  Lanes gates[4][kUnits];             // In the backward pass, the gradients of their sums.
  Lanes cells[kUnits];                // Or their gradients.
  Lanes outputs[kUnits];
  Lanes d_outputs_by_gate[4][kUnits];
  Moment moments[kLanes * kUnits];

  DEVICE void forward(float* const* arrays, Place place) {
    const float* sums = arrays[0];
    float* all_outputs = arrays[2];
    float* all_cells = arrays[3];
    float* all_gates = arrays[4];
    start(arrays[1], place);
    for (int step = 0; step < kSteps; ++step) {
      each<kGates>([&](unsigned gate) {
        const Lanes from_input = by_lane([&](int lane) {
          return place.has(lane) ? sums[row(place, step, lane) * kGates + gate] : 0.0f;
        });
        Lanes sum = {};
        UNROLLED for (int unit = 0; unit < kUnits; ++unit) {
          sum = sum + outputs[unit] * weights[unit][gate];
        }
        sum = sum + from_input;
        const bool is_candidate = gate / kUnits == kCandidate;
        gates[gate / kUnits][gate % kUnits] = by_lane([&](int lane) {
          const float value = is_candidate ? squashed(sum.at[lane]) : sigmoid(sum.at[lane]);
          if (place.has(lane)) all_gates[row(place, step, lane) * kGates + gate] = value;
          return value;
        });
      });
      each<kLanes * kUnits>([&](unsigned item) {
        const int lane = item % kLanes;
        const int unit = item / kLanes;
        const auto gate = [&](Gate which) { return gates[which][unit].at[lane]; };
        const float cell = gate(kForget) * cells[unit].at[lane] + gate(kInput) * gate(kCandidate);
        const float output = gate(kOutput) * squashed(cell);
        cells[unit].at[lane] = cell;
        outputs[unit].at[lane] = output;
        if (!place.has(lane)) return;
        all_cells[row(place, step, lane) * kUnits + unit] = cell;
        all_outputs[row(place, step, lane) * kUnits + unit] = output;
      });
    }
  }

  DEVICE void backward(float* const* arrays, Place place) {
    float* d_sums = arrays[4];
    start(arrays[0], place);
    for (int step = kSteps - 1; step >= 0; --step) {
      each<kGates>([&](unsigned item) {
        // The wait for the device's memory passes while the product is worked out.
        const Moment moment = fetch(arrays, place, step, item % kLanes, item / kLanes);
        const int gate = item / kUnits;
        const int unit = item % kUnits;
        Lanes sum = {};
        UNROLLED for (int other = 0; other < kUnits; ++other) {
          sum = sum + gates[gate][other] * weights[unit][gate * kUnits + other];
        }
        d_outputs_by_gate[gate][unit] = sum;
        moments[item] = moment;
      });
      each<kLanes * kUnits>([&](unsigned item) {
        const int lane = item % kLanes;
        const int unit = item / kLanes;
        const Moment moment = moments[item];
        const auto [i, f, g, o] = moment.gates;
        float d_output = moment.d_output;
        UNROLLED for (const auto& of_gate : d_outputs_by_gate) d_output += of_gate[unit].at[lane];
        const float shown = squashed(moment.cell);
        const float d_cell = cells[unit].at[lane] + d_output * o * (1 - shown * shown);
        const float d_gates[4] = {d_cell * g * i * (1 - i), d_cell * moment.last_cell * f * (1 - f),
                                  d_cell * i * (1 - g * g), d_output * shown * o * (1 - o)};
        cells[unit].at[lane] = d_cell * f;
        UNROLLED for (int gate = 0; gate < 4; ++gate) {
          gates[gate][unit].at[lane] = d_gates[gate];
          if (!place.has(lane)) continue;
          d_sums[row(place, step, lane) * kGates + gate * kUnits + unit] = d_gates[gate];
        }
      });
    }
  }

 private:
  DEVICE static float sigmoid(float x) { return inverse(1 + exponential(-x)); }
  DEVICE static float squashed(float x) { return 2 * sigmoid(2 * x) - 1; }  // This is tanh.

  DEVICE static std::int64_t row(Place place, int step, int lane) {
    return (place.entry * kSteps + step) * place.batch + place.first_window() + lane;
  }

  DEVICE void start(const float* recurrent, Place place) {
    const float* first = recurrent + place.entry * kUnits * kGates;
    each<kGates>([&](unsigned gate) {
      for (int unit = 0; unit < kUnits; ++unit) weights[unit][gate] = first[unit * kGates + gate];
      gates[gate / kUnits][gate % kUnits] = {};
    });
    each<kUnits>([&](int unit) {
      cells[unit] = {};
      outputs[unit] = {};
    });
  }

  DEVICE static Moment fetch(float* const* arrays, Place place, int step, int lane, int unit) {
    Moment moment = {};
    if (!place.has(lane)) return moment;
    const float* all_cells = arrays[1];
    const float* all_gates = arrays[2];
    const float* d_outputs = arrays[3];
    const std::int64_t now = row(place, step, lane);
    UNROLLED for (int gate = 0; gate < 4; ++gate) {
      moment.gates[gate] = all_gates[now * kGates + gate * kUnits + unit];
    }
    if (step > 0) moment.last_cell = all_cells[row(place, step - 1, lane) * kUnits + unit];
    moment.cell = all_cells[now * kUnits + unit];
    moment.d_output = d_outputs[now * kUnits + unit];
    return moment;
  }
};

}  // namespace gaitjax

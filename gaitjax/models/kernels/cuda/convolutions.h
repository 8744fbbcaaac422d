// A stack of convolutions along time, each with its bias, pool and activation.
#pragma once

#include "filter.h"

namespace gaitjax {

template <int kFeatures, int kTaps, bool kSame, bool kPool, int kActivation>
struct Stage;

// The stages that follow a tile of `kRows` by `kIn`, which came out of `kInputActivation`.
// With no stage left, that tile is the stack's output.
template <int kRows, int kIn, int kInputActivation, class... Stages>
struct Stack {
  static constexpr int kParameters = 0;
  using Output = Tile<kRows, kIn>;
  Output x;

  DEVICE const Output& forward(const float*) { return x; }

  DEVICE void backward(const float*, const float* d_y, Place place, float*, bool) {
    read<kRows, kIn>(d_y, place, [&](int row, int feature, int lane, float gradient) {
      float& value = x.rows[row][feature].at[lane];
      value = gradient * slope<kInputActivation>(value);
    });
  }
};

// The gradient before a pool, which goes to the winner of each pair.
template <class Pooled>
struct Unpooled {
  static constexpr int kRows = 2 * Pooled::kRows;
  const Pooled& gradient;
  const std::uint8_t (&second_won)[Pooled::kRows][Pooled::kFeatures];

  DEVICE Lanes operator()(int row, int feature) const {
    const int pair = row >> 1;
    const Lanes pooled = gradient(pair, feature);
    const int bits = unsigned(pair) < unsigned(Pooled::kRows) ? second_won[pair][feature] : 0;
    return by_lane([&](int lane) { return (bits >> lane & 1) == (row & 1) ? pooled.at[lane] : 0; });
  }
};

template <int kRows, int kIn, int kInputActivation, int kOut, int kTaps, bool kSame, bool kPool,
          int kActivation, class... Others>
struct Stack<kRows, kIn, kInputActivation, Stage<kOut, kTaps, kSame, kPool, kActivation>,
             Others...> {
  static constexpr int kTogether = kPool ? 2 : 1;
  static constexpr int kOutputRows = (kSame ? kRows : kRows - kTaps + 1) / kTogether;
  using Layer = Filter<kTaps, kIn, kOut, kSame ? (kTaps - 1) / 2 : 0>;
  using Rest = Stack<kOutputRows, kOut, kActivation, Others...>;
  using Output = typename Rest::Output;
  static constexpr int kParameters = Layer::kParameters + Rest::kParameters;

  Tile<kRows, kIn> x;
  Layer layer;
  std::uint8_t second_won[kPool ? kOutputRows : 1][kOut];  // A bit for each lane.
  Rest rest;

  DEVICE const Output& forward(const float* parameters) {
    layer.load(parameters);
    layer.template forward<kOutputRows * kTogether, kTogether>(
        x, [&](int row, int output, const Lanes* sums) {
          Lanes kept = sums[0];
          if constexpr (kPool) {
            int bits = 0;
            kept = by_lane([&](int lane) {
              const bool first_won = sums[0].at[lane] >= sums[1].at[lane];
              bits |= !first_won << lane;
              return first_won ? sums[0].at[lane] : sums[1].at[lane];
            });
            second_won[row / 2][output] = bits;
          }
          rest.x.rows[row / kTogether][output] = activated<kActivation>(kept + layer.bias[output]);
        });
    return rest.forward(parameters + Layer::kParameters);
  }

  // Replaces each tile by the gradient of the sums that it was made from.
  DEVICE void backward(const float* parameters, const float* d_y, Place place, float* d_parameters,
                       bool to_input) {
    rest.backward(parameters + Layer::kParameters, d_y, place, d_parameters + Layer::kParameters,
                  true);
    const auto from = [&](const auto& d_sums) {
      Layer::to_parameters(x, d_sums, d_parameters);
      if (!to_input) return;
      layer.template to_input<kRows>(parameters, d_sums, [&](int row, int input, Lanes d_x) {
        x.rows[row][input] = before<kInputActivation>(d_x, x.rows[row][input]);
      });
    };
    if constexpr (kPool) {
      from(Unpooled<decltype(rest.x)>{rest.x, second_won});
    } else {
      from(rest.x);
    }
  }
};

// (x, parameters) -> y, and (x, parameters, d_y) -> (d_x, each tile's d_parameters).
template <int kRows, int kIn, class... Stages>
struct Convolutions {
  using Layers = Stack<kRows, kIn, kLinear, Stages...>;
  Layers layers;

  DEVICE void forward(float* const* arrays, Place place) {
    write(output(arrays, place), place, arrays[2]);
  }

  // Going forward again is quicker than storing every layer's output in the device's memory.
  DEVICE void backward(float* const* arrays, Place place) {
    float* d_x = arrays[3];
    float* d_parameters = arrays[4] + place.block() * Layers::kParameters;
    output(arrays, place);
    layers.backward(parameters(arrays, place), arrays[2], place, d_parameters, d_x != nullptr);
    if (d_x) write(layers.x, place, d_x);
  }

 private:
  DEVICE static const float* parameters(float* const* arrays, Place place) {
    return arrays[1] + place.entry * Layers::kParameters;
  }

  DEVICE const typename Layers::Output& output(float* const* arrays, Place place) {
    read<kRows, kIn>(arrays[0], place, [&](int row, int feature, int lane, float value) {
      layers.x.rows[row][feature].at[lane] = value;
    });
    return layers.forward(parameters(arrays, place));
  }
};

}  // namespace gaitjax

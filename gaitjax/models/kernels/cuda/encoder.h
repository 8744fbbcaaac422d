// The encoder block of models/attention.py, whole.
#pragma once

#include "attention.h"
#include "filter.h"

namespace gaitjax {

// Its parameters are the scale, then the bias. A thread has one token of one window.
template <int kTokens, int kWidth>
struct LayerNorm {
  static constexpr int kParameters = 2 * kWidth;
  using Tokens = Tile<kTokens, kWidth>;
  float parameters[kParameters];
  Lanes inverse_spreads[kTokens];

  DEVICE void load(const float* stored) {
    each<kParameters>([&](int item) { parameters[item] = stored[item]; });
  }

  // Makes `x` its own z-score, and writes the layer's output.
  DEVICE void forward(Tokens& x, Tokens& y) {
    each<kTokens * kLanes>([&](unsigned item) {
      const int token = item / kLanes;
      const int lane = item % kLanes;
      float values[kWidth];
      float mean = 0;
      UNROLLED for (int feature = 0; feature < kWidth; ++feature) {
        values[feature] = x.rows[token][feature].at[lane];
        mean += values[feature] * (1.0f / kWidth);
      }
      float variance = 0;
      UNROLLED for (float& value : values) {
        value -= mean;
        variance += value * value * (1.0f / kWidth);
      }
      const float inverse_spread = 1 / sqrtf(variance + 1e-6f);
      inverse_spreads[token].at[lane] = inverse_spread;
      UNROLLED for (int feature = 0; feature < kWidth; ++feature) {
        const float z_score = values[feature] * inverse_spread;
        x.rows[token][feature].at[lane] = z_score;
        y.rows[token][feature].at[lane] =
            z_score * parameters[feature] + parameters[kWidth + feature];
      }
    });
  }

  // Turns the output's gradient into the input's, in place.
  DEVICE void backward(const Tokens& z_scores, Tokens& gradient, float* d_parameters) const {
    each_sum<kWidth, 2, kTokens>(
        [&](int feature, int first, int stop, float* sums) {
          for (int token = first; token < stop; ++token) {
            add_products(sums[0], gradient.rows[token][feature], z_scores.rows[token][feature]);
            add_products(sums[1], gradient.rows[token][feature], Lanes{} + 1);
          }
        },
        [&](int feature, int index, float sum) { d_parameters[index * kWidth + feature] = sum; });
    each<kTokens * kLanes>([&](unsigned item) {
      const int token = item / kLanes;
      const int lane = item % kLanes;
      float z[kWidth];
      float d_z[kWidth];
      float mean = 0;
      float along_z = 0;
      UNROLLED for (int feature = 0; feature < kWidth; ++feature) {
        z[feature] = z_scores.rows[token][feature].at[lane];
        d_z[feature] = gradient.rows[token][feature].at[lane] * parameters[feature];
        mean += d_z[feature] * (1.0f / kWidth);
        along_z += d_z[feature] * z[feature] * (1.0f / kWidth);
      }
      const float inverse_spread = inverse_spreads[token].at[lane];
      UNROLLED for (int feature = 0; feature < kWidth; ++feature) {
        gradient.rows[token][feature].at[lane] =
            (d_z[feature] - mean - z[feature] * along_z) * inverse_spread;
      }
    });
  }
};

// (x, parameters) -> y, and (x, parameters, d_y) -> (d_x, each tile's d_parameters).
template <int kTokens, int kWidth, int kHeads, int kHidden>
struct Encoder {
  using Tokens = Tile<kTokens, kWidth>;
  using Norm = LayerNorm<kTokens, kWidth>;
  using Project = Filter<1, kWidth, 3 * kWidth>;
  using Mix = Filter<1, kWidth, kWidth>;
  using Expand = Filter<1, kWidth, kHidden>;
  using Reduce = Filter<1, kHidden, kWidth>;

  // Where each layer's parameters begin.
  static constexpr int kMixAt = Project::kParameters;
  static constexpr int kFirstNormAt = kMixAt + Mix::kParameters;
  static constexpr int kExpandAt = kFirstNormAt + Norm::kParameters;
  static constexpr int kReduceAt = kExpandAt + Expand::kParameters;
  static constexpr int kSecondNormAt = kReduceAt + Reduce::kParameters;
  static constexpr int kParameters = kSecondNormAt + Norm::kParameters;

  struct FeedForward {
    Tokens first_z_scores;
    Tokens input;
    Tile<kTokens, kHidden> hidden;
    Tokens second_z_scores;
  };
  struct AttentionGradients {
    Tokens output;
    Tile<kTokens, 3 * kWidth> projections;
  };

  Attention<kTokens, kWidth, kHeads> attention;
  Norm first_norm;
  Norm second_norm;
  Tokens x;
  Tokens y;  // In the backward pass, the gradient of the residual stream.
  // Shared memory limits how many blocks run at once, so what is needed in turn shares it.
  union {
    Project project;
    Mix mix;
    Expand expand;
    Reduce reduce;
  };
  union {
    FeedForward feed_forward;
    AttentionGradients d_attention;
  };

  DEVICE void forward(float* const* arrays, Place place) {
    fill(arrays, place);
    write(y, place, arrays[2]);
  }

  DEVICE void backward(float* const* arrays, Place place) {
    const float* parameters = arrays[1] + place.entry * kParameters;
    float* d_parameters = arrays[4] + place.block() * kParameters;
    auto& hidden = feed_forward.hidden;
    const auto add_to_stream = [&](int token, int feature, Lanes gradient) {
      y.rows[token][feature] = y.rows[token][feature] + gradient;
    };
    fill(arrays, place);
    read<kTokens, kWidth>(arrays[2], place, [&](int token, int feature, int lane, float gradient) {
      y.rows[token][feature].at[lane] = gradient;
    });

    second_norm.backward(feed_forward.second_z_scores, y, d_parameters + kSecondNormAt);
    Reduce::to_parameters(hidden, y, d_parameters + kReduceAt);
    reduce.template to_input<kTokens>(parameters + kReduceAt, y, [&](int token, int unit, Lanes d) {
      hidden.rows[token][unit] = before<kSelu>(d, hidden.rows[token][unit]);
    });
    Expand::to_parameters(feed_forward.input, hidden, d_parameters + kExpandAt);
    expand.template to_input<kTokens>(parameters + kExpandAt, hidden, add_to_stream);

    first_norm.backward(feed_forward.first_z_scores, y, d_parameters + kFirstNormAt);
    Mix::to_parameters(attention.output, y, d_parameters + kMixAt);
    mix.template to_input<kTokens>(parameters + kMixAt, y, [&](int token, int feature, Lanes d) {
      d_attention.output.rows[token][feature] = d;
    });
    attention.backward(d_attention.output, d_attention.projections);
    Project::to_parameters(x, d_attention.projections, d_parameters);
    if (!arrays[3]) return;
    project.template to_input<kTokens>(parameters, d_attention.projections, add_to_stream);
    write(y, place, arrays[3]);
  }

 private:
  // Goes forward, and leaves every layer's output in its tile.
  DEVICE void fill(float* const* arrays, Place place) {
    constexpr float kRampStep = kTokens > 1 ? 1.0f / (kTokens - 1) : 0;
    const float* parameters = arrays[1] + place.entry * kParameters;
    read<kTokens, kWidth>(arrays[0], place, [&](int token, int feature, int lane, float value) {
      x.rows[token][feature].at[lane] = value + token * kRampStep;
    });
    project.load(parameters);
    project.template forward<kTokens>(x, [&](int token, int feature, const Lanes* sum) {
      attention.projections.rows[token][feature] = *sum + project.bias[feature];
    });
    attention.forward();
    mix.load(parameters + kMixAt);
    mix.template forward<kTokens>(attention.output, [&](int token, int feature, const Lanes* sum) {
      feed_forward.first_z_scores.rows[token][feature] =
          x.rows[token][feature] + (*sum + mix.bias[feature]);
    });
    first_norm.load(parameters + kFirstNormAt);
    first_norm.forward(feed_forward.first_z_scores, feed_forward.input);

    expand.load(parameters + kExpandAt);
    expand.template forward<kTokens>(
        feed_forward.input, [&](int token, int unit, const Lanes* sum) {
          feed_forward.hidden.rows[token][unit] = activated<kSelu>(*sum + expand.bias[unit]);
        });
    reduce.load(parameters + kReduceAt);
    reduce.template forward<kTokens>(
        feed_forward.hidden, [&](int token, int feature, const Lanes* sum) {
          feed_forward.second_z_scores.rows[token][feature] =
              feed_forward.input.rows[token][feature] + (*sum + reduce.bias[feature]);
        });
    second_norm.load(parameters + kSecondNormAt);
    second_norm.forward(feed_forward.second_z_scores, y);
  }
};

}  // namespace gaitjax

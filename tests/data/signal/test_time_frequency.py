import numpy as np
import pytest
import scipy.signal

from gaitjax.data.signal import inertial, time_frequency

TIME_S = np.arange(2000) / 100


def test_the_scalogram_of_a_sine_has_its_closed_form():
  hz = np.geomspace(1, 12, 20)
  magnitudes = time_frequency.scalogram(2.5 * np.sin(2 * np.pi * 4 * TIME_S)[None], 100, hz)[0]
  np.testing.assert_allclose(magnitudes[:, 1000], 2.5 * np.exp(-18 * (4 / hz - 1) ** 2), atol=1e-4)


def test_the_scalogram_is_a_convolution_with_the_morlet_wavelet():
  signal = np.random.default_rng(0).normal(size=2000)
  lag_s = TIME_S[:401] - 2
  width_s = 6 / (2 * np.pi * 3)
  envelope = np.exp(-((lag_s / width_s) ** 2) / 2)
  expected = np.convolve(
    signal, 2 * envelope / envelope.sum() * np.exp(2j * np.pi * 3 * lag_s), "same"
  )
  ours = time_frequency.scalogram(signal[None], 100, np.array([3.0]))[0, 0]
  np.testing.assert_allclose(ours[300:-300], np.abs(expected)[300:-300], atol=1e-4)


def test_the_spectrogram_matches_scipy():
  signals = np.random.default_rng(0).normal(size=(2, 500))
  options = {"nfft": 512, "detrend": False, "scaling": "spectrum", "mode": "magnitude"}
  expected = scipy.signal.spectrogram(signals, 100, "hann", 128, 120, **options)[2]
  np.testing.assert_allclose(time_frequency.spectrogram(signals, 128, 8, 512), expected, atol=1e-5)


@pytest.mark.parametrize("kind", ["cwt", "fft"])
def test_a_higher_tone_is_red_higher_in_the_image(kind):
  images = time_frequency.images(
    np.sin(2 * np.pi * np.outer([2, 10, 0], TIME_S[:500])), 100, kind, 64
  )
  low, high = (images[:2, :, 32, 0] - images[:2, :, 32, 1]).argmax(axis=1)
  assert high < low - 15
  assert 0 <= images.min() < images.max() <= 1


def test_the_filter_matches_scipy_and_halves_20_hz_without_lag():
  signal = np.random.default_rng(0).normal(size=2000) + TIME_S
  expected = scipy.signal.filtfilt(*scipy.signal.butter(2, 20 / 50), scipy.signal.detrend(signal))
  np.testing.assert_allclose(inertial.clean(signal, 100), expected, atol=1e-9)
  tone = np.cos(2 * np.pi * 20 * TIME_S)
  np.testing.assert_allclose(inertial.clean(tone, 100)[50:-50], tone[50:-50] / 2, atol=0.01)

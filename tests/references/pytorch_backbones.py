"""AlexNet, VGG-16 and ResNet-18 in PyTorch, with the standard names of their parameters.

Each builder returns the network, and its modules' names by the layer that each one ends.
"""

import collections

from torch import nn


def _named(**parts):
  return nn.Sequential(collections.OrderedDict(parts))


def alexnet():
  features = nn.Sequential(
    nn.Conv2d(3, 64, 11, stride=4, padding=2),
    nn.ReLU(),
    nn.MaxPool2d(3, 2),
    nn.Conv2d(64, 192, 5, padding=2),
    nn.ReLU(),
    nn.MaxPool2d(3, 2),
    nn.Conv2d(192, 384, 3, padding=1),
    nn.ReLU(),
    nn.Conv2d(384, 256, 3, padding=1),
    nn.ReLU(),
    nn.Conv2d(256, 256, 3, padding=1),
    nn.ReLU(),
    nn.MaxPool2d(3, 2),
  )
  dense = [nn.Dropout(), nn.Linear(9216, 4096), nn.ReLU(), nn.Dropout(), nn.Linear(4096, 4096)]
  network = _named(
    features=features,
    avgpool=nn.AdaptiveAvgPool2d(6),
    flat=nn.Flatten(),
    classifier=nn.Sequential(*dense),
  )
  return network, {"relu5": "features.11", "fc6": "classifier.1", "fc7": "classifier.4"}


def vgg16():
  features = []
  inputs = 3
  for outputs, depth in [(64, 2), (128, 2), (256, 3), (512, 3), (512, 3)]:
    for _ in range(depth):
      features += [nn.Conv2d(inputs, outputs, 3, padding=1), nn.ReLU()]
      inputs = outputs
    features.append(nn.MaxPool2d(2))
  dense = [nn.Linear(25088, 4096), nn.ReLU(), nn.Dropout(), nn.Linear(4096, 4096)]
  network = _named(
    features=nn.Sequential(*features),
    avgpool=nn.AdaptiveAvgPool2d(7),
    flat=nn.Flatten(),
    classifier=nn.Sequential(*dense),
  )
  return network, {"relu5_3": "features.29", "fc6": "classifier.0", "fc7": "classifier.3"}


class _ResidualBlock(nn.Module):
  def __init__(self, inputs, outputs):
    super().__init__()
    stride = outputs // inputs
    self.conv1 = nn.Conv2d(inputs, outputs, 3, stride, 1, bias=False)
    self.bn1 = nn.BatchNorm2d(outputs)
    self.conv2 = nn.Conv2d(outputs, outputs, 3, 1, 1, bias=False)
    self.bn2 = nn.BatchNorm2d(outputs)
    self.downsample = nn.Identity()
    if stride == 2:
      shortcut = nn.Conv2d(inputs, outputs, 1, stride, bias=False)
      self.downsample = nn.Sequential(shortcut, nn.BatchNorm2d(outputs))

  def forward(self, x):
    hidden = self.bn1(self.conv1(x)).relu()
    return (self.bn2(self.conv2(hidden)) + self.downsample(x)).relu()


def _stage(inputs, outputs):
  return nn.Sequential(_ResidualBlock(inputs, outputs), _ResidualBlock(outputs, outputs))


def resnet18():
  network = _named(
    conv1=nn.Conv2d(3, 64, 7, stride=2, padding=3, bias=False),
    bn1=nn.BatchNorm2d(64),
    relu=nn.ReLU(),
    maxpool=nn.MaxPool2d(3, 2, 1),
    layer1=_stage(64, 64),
    layer2=_stage(64, 128),
    layer3=_stage(128, 256),
    layer4=_stage(256, 512),
    pool=nn.AdaptiveAvgPool2d(1),
  )
  return network, {name: name for name in ("layer1", "layer2", "layer3", "layer4", "pool")}

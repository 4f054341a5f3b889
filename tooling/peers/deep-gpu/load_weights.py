"""Loads LSTMAD's weights into PyTorch and prints the forecast after the given rows: load_weights.py WEIGHTS ROWS.json"""

import json
import sys

import torch
from networks import Forecaster
from safetensors import safe_open
from safetensors.torch import load_file

weights = load_file(sys.argv[1])
metadata = safe_open(sys.argv[1], "pt").metadata()
centres, spreads = (torch.tensor(json.loads(metadata[name])) for name in ("centres", "spreads"))
outputs, hidden = weights["head.weight"].shape
model = Forecaster(len(centres), hidden, sum("weight_hh" in name for name in weights), outputs // len(centres))
model.load_state_dict(weights)
with open(sys.argv[2]) as file:
    rows = torch.tensor(json.load(file)).reshape(1, -1, len(centres))
print(json.dumps((model((rows - centres) / spreads).reshape(-1, len(centres)) * spreads + centres).flatten().tolist()))

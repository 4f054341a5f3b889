"""PyTorch on all cores. Run as a script, it is the whole LSTM-AD job: bench.py TRAIN.csv TEST.csv OUT.csv"""

import sys

import numpy as np
import torch
from networks import Forecaster, Tandem

CONTEXT, HIDDEN, LAYERS = 100, 64, 2
torch.set_flush_denormal(True)


def load(model, weights):
    with torch.no_grad():
        for name, value in model.named_parameters():
            value.copy_(torch.from_numpy(weights[name]).view_as(value) if name in weights else 0 * value)
    return model


def stepping(model, loss_of, steps, rate):
    """Gives the first loss. The first step is not timed, because it sets PyTorch's kernels up."""
    optimiser = torch.optim.AdamW(model.parameters(), rate, weight_decay=0, fused=True)

    def step():
        optimiser.zero_grad()
        loss = loss_of()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 5)
        optimiser.step()
        return loss.item()

    first = step()
    return lambda: [[step() for _ in range(steps)], first][1]


def forecaster_steps(weights, series, starts, steps):
    model = load(Forecaster(2, HIDDEN, LAYERS, CONTEXT, 0.5), weights)
    windows = torch.stack([torch.from_numpy(series).view(-1, 2)[start : start + 2 * CONTEXT] for start in starts])
    inputs, targets = windows[:, :CONTEXT].contiguous(), windows[:, CONTEXT:].flatten(1)[:, None]
    return stepping(model, lambda: (model(inputs) - targets).square().mean(), steps, 1e-3)


def tandem_steps(options, weights, frames, labels, steps):
    model = load(Tandem(128, 3, options), weights)
    frames, labels = torch.from_numpy(frames).float().view(len(labels), -1, 128), torch.from_numpy(labels).long()
    return stepping(model, lambda: sum(model.losses(frames, labels, 0)), steps, 1e-4)


def stream(weights, rows, mean, whitening):
    """Row by row, with the state carried along: one LSTM step per row, the least that PyTorch can do."""
    torch.set_num_threads(1)  # A step this small is slower on more.
    model = load(Forecaster(2, HIDDEN, LAYERS, 1), weights).eval()
    cells = [[getattr(model.lstm, f"{name}_l{layer}") for name in ("weight_ih", "weight_hh", "bias_ih", "bias_hh")] for layer in range(LAYERS)]
    rows, whitening = rows.astype("float32"), whitening.reshape(2, 2)

    @torch.inference_mode()
    def run():
        states, forecast, scores = [(torch.zeros(1, HIDDEN),) * 2] * LAYERS, 0, []
        for row in rows:
            image = whitening @ (row - forecast - mean)
            scores.append((image @ image) ** 0.5)
            x = torch.from_numpy(row)[None]
            for layer, cell in enumerate(cells):
                states[layer] = torch.lstm_cell(x, states[layer], *cell)
                x = states[layer][0]
            forecast = model.head(x).numpy()[0]
        torch.set_num_threads(torch.get_num_interop_threads())
        return np.array(scores)

    return run


def whole_job(train_path, test_path, out_path):
    train, test = (np.loadtxt(path, delimiter=",") for path in (train_path, test_path))
    centre, spread = train.mean(0), train.std(0)

    def windows(rows):
        both = torch.from_numpy((rows - centre) / spread).float().unfold(0, 2 * CONTEXT, CONTEXT).transpose(1, 2)
        return both[:, :CONTEXT].contiguous(), both[:, CONTEXT:].flatten(1)[:, None]

    split = int(0.8 * len(train))
    inputs, targets = windows(train[:split])
    model = Forecaster(train.shape[1], HIDDEN, LAYERS, CONTEXT, 0.5)
    optimiser = torch.optim.Adam(model.parameters(), 1e-3, fused=True)
    for _ in range(100):
        for batch in torch.randperm(len(inputs)).split(32):
            optimiser.zero_grad()
            (model(inputs[batch]) - targets[batch]).square().mean().backward()
            optimiser.step()

    @torch.inference_mode()
    def errors(rows):
        inputs, targets = windows(rows)
        return (targets - model.eval()(inputs)).reshape(-1, rows.shape[1]).double().numpy()

    held = errors(train[split - CONTEXT :])
    gaps = errors(test) - held.mean(0)
    scores = np.sqrt(np.einsum("ij,jk,ik->i", gaps, np.linalg.inv(np.cov(held.T)), gaps))
    np.savetxt(out_path, np.concatenate([np.zeros(CONTEXT), scores]), header="anomaly_score", comments="")


if __name__ == "__main__":
    whole_job(*sys.argv[1:])

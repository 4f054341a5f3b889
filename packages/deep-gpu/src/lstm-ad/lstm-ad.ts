import {
  completeRows,
  createMatrix,
  defineBatchDetector,
  type FitContext,
  type Fitted,
  InputError,
  type Matrix,
  pickRows,
  type Scored,
  sliceRows,
  TailThreshold,
} from "@tsad/core";
import { chooseDevice } from "../devices.js";
import { complete, type Job, wait } from "../engine/session.js";
import { replaceFile } from "../files.js";
import { fitScaling } from "../scaling.js";
import { fitGaussian } from "./error-model.js";
import { LOG_LIKELIHOOD, LstmAdModel, PREDICTED } from "./model.js";
import { checkLstmAd, type LstmAdOptions, lstmAdOptions } from "./options.js";
import { describe, train } from "./training.js";
import { validationRows } from "./validation.js";
import { toSeries } from "./windows.js";

const MIN_ERRORS = 2;

const withoutGaps = (data: Matrix): Matrix => pickRows(data, completeRows(data));

function splitOf(rows: number, { contextLength, predictionLength, errorFraction }: LstmAdOptions): number {
  const split = Math.floor(rows * (1 - errorFraction));
  const window = contextLength + predictionLength;
  if (split >= window && rows - split >= MIN_ERRORS) return split;
  const needed = Math.ceil(Math.max(window / (1 - errorFraction), MIN_ERRORS / errorFraction));
  throw new InputError(
    `LSTMAD needs at least ${needed} complete rows for a context of ${contextLength} and a forecast of ${predictionLength}, but has ${rows}. Give more, or lower contextLength.`,
  );
}

function validationOf({ validation, contextLength }: LstmAdOptions, features: readonly string[]): Matrix | undefined {
  if (validation === undefined) return undefined;
  const data = withoutGaps(validationRows(validation, features));
  if (data.rows > contextLength) return data;
  throw new InputError(
    `The validation data has ${data.rows} complete rows. It needs more than contextLength, ${contextLength}.`,
  );
}

function* fit(data: Matrix, options: LstmAdOptions, context: FitContext): Job<Fitted<LstmAdModel>> {
  const rows = withoutGaps(data);
  const split = splitOf(rows.rows, options);
  const validation = validationOf(options, context.features);
  const scaling = fitScaling(rows);
  const series = toSeries(rows, scaling);
  const device = yield* wait(chooseDevice(options, context.canWait));
  const given = { series, split, validation: validation && toSeries(validation, scaling) };
  const { weights, history, forecasts } = yield* train(options, given, device, context);
  const held = sliceRows(forecasts, split);
  const errors = held.values.map((forecast, i) => series.values[split * rows.width + i] - forecast);
  if (!errors.every(Number.isFinite)) throw new InputError("LSTMAD diverged: its forecasts are not finite. Lower lr.");
  if (held.rows <= rows.width)
    context.notice(
      "LSTMAD has too few held-out rows for a full covariance, so it takes the columns' errors as independent.",
    );
  const gaussian = fitGaussian(createMatrix(held.rows, held.width, errors), scaling);
  const model = new LstmAdModel(options, context.features, { scaling, weights, gaussian, history });
  if (options.weightsFile) replaceFile(options.weightsFile, model.toSafetensors());
  context.notice(`LSTMAD trained on ${device.name}: ${describe(history[history.length - 1])}.`);
  return { model, training: model.present(data, completeRows(data), forecasts) };
}

/**
 * Train it on normal data. Rows with a missing value are passed over, and the first context has no score.
 * @see Malhotra, Vig, Shroff and Agarwal (2015), "Long Short Term Memory Networks for Anomaly Detection in Time Series"
 */
export const LSTMAD = defineBatchDetector({
  type: "LSTMAD",
  description: "Forecasts the series with a stacked LSTM, and scores the Mahalanobis distance of each row's error.",
  tags: ["multivariate", "context", "explains", "shift-invariant", "scale-invariant"],
  outputs: ["band"],
  options: lstmAdOptions,
  aliases: { learningRate: "lr" },
  check: checkLstmAd,
  // An error within three deviations is never an outlier, however regular the others are, as on a constant series.
  threshold: () => TailThreshold({ floor: 3 }),
  fit: (data, options, context) => complete(fit(data, options, context)),
  restore: (state, options, { features }): LstmAdModel => new LstmAdModel(options, features, state),
});

/** LSTMAD's results as the SageMaker algorithm writes them: no header, the log-likelihood, then the predictions. */
export function toSageMakerCsv({ extras }: Pick<Scored, "extras">): string {
  const likelihoods = extras[LOG_LIKELIHOOD];
  if (!likelihoods) throw new InputError("This layout needs the results of LSTMAD.");
  const predictions = Object.keys(extras).filter((name) => name.startsWith(PREDICTED));
  const columns = [likelihoods, ...predictions.map((name) => extras[name])];
  const line = (row: number): string =>
    columns.map((column) => (Number.isNaN(column[row]) ? "" : column[row])).join(",");
  return Array.from(likelihoods, (_, row) => `${line(row)}\n`).join("");
}

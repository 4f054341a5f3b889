export { DetectionReport, type ReportText } from "./detection-report.js";
export {
  type EventColumn,
  eventColumns,
  eventColumnsIn,
  inInputOrder,
  StrongestEvents,
  usedColumns,
} from "./event-table.js";
export { type ExplainedChart, type ExplainedPeriod, explanationReport } from "./explanation-report.js";
export { formatCount, formatNumber, formatTime } from "./format.js";
export { htmlDocument, type Page, renderPage, type Section, type TableCell, type TableSection } from "./page.js";
export { type RecordedRows, SeriesRecorder } from "./series-recorder.js";
export type { SeriesView } from "./series-view.js";
export { Sparkline } from "./sparkline.js";
export { type AnomalyScoreOptions, plotAnomalyScore } from "./svg/anomaly-score.js";
export { type CorrelationOptions, plotGraphicalModel, plotPartialCorrelation } from "./svg/correlations.js";
export { plotPrecisionRecallCurve, plotRocCurve } from "./svg/curves.js";
export type { AxesOptions, FigureOptions } from "./svg/frame.js";
export { type Line, plotLines } from "./svg/lines.js";

// The scrolling plots, one above the other on a common time axis.

import { byId, choice } from "./dom.js";
import { recent } from "./history.js";
import { axis, colours, line, plotter } from "./plotting.js";

const WINDOWS_S = [2, 10, 30];
// The share of the height that each strip's heading takes.
const HEADING = 0.058;

// Each strip has a unit, its share of the height, the least span of its axis, and its curves:
// a name, a colour, a signal and perhaps a factor on it.
function stripsOf(car) {
  const { text, shaft1, shaft2, good, bad, muted } = colours;
  const source = car.kind === "ev" ? "Motor" : "Engine";
  const speeds = [["Shaft 1", shaft1, "shaft1_speed_rpm"], ["Shaft 2", shaft2, "shaft2_speed_rpm"]];
  const torques = [["Clutch 1", shaft1, "clutch1_torque_nm"], ["Clutch 2", shaft2, "clutch2_torque_nm"]];
  if (car.kind === "ev") {
    const gears = car.forks.flatMap((fork) => fork.gears).filter(({ number }) => number > 0);
    const matched = gears.map(({ number, ratio }, i) => {
      return [`In gear ${number}`, [shaft1, shaft2, good, muted][i % 4], "output_speed_rpm", ratio];
    });
    speeds.splice(0, 2, ...matched);
    torques.length = 0;
  }
  const driver = [["Pedal", good, "pedal_pct"], ["Brake", bad, "brake_pct"], ["Speed", text, "speed_kmh"]];
  return [
    { unit: "rpm", share: 0.29, span: 500, curves: [...speeds, [source, text, "input_speed_rpm"]] },
    { unit: "Nm", share: 0.29, span: 50, curves: [...torques, [source, text, "input_torque_nm"]] },
    { unit: "m/s²", share: 0.2, span: 1, curves: [["Acceleration", text, "accel_m_s2"]] },
    { unit: "% and km/h", share: 0.22, span: 20, curves: driver },
  ];
}

// Fits the values, but never so closely that rounding noise fills the strip.
function rangeOf(traces, span) {
  const values = traces.flatMap((trace) => trace.y);
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 0];
  const margin = Math.max(0.06 * (high - low), (span - (high - low)) / 2);
  return [low - margin, high + margin];
}

function heading({ unit, curves }, top) {
  const names = curves.map(([name, colour]) => `<span style="color:${colour}">${name}</span>`);
  const place = { xref: "paper", yref: "paper", x: 0, y: top, xanchor: "left", yanchor: "bottom" };
  return { text: [...names, unit].join("   "), showarrow: false, borderpad: 0, ...place };
}

function figure(strips, now_s, window_s) {
  const end_s = Math.max(now_s, window_s);
  const range = [end_s - window_s, end_s];
  const spike = { spikecolor: colours.muted, spikethickness: -1, spikedash: "solid" };
  const xaxis = axis({ range, anchor: `y${strips.length}`, ticksuffix: " s", ...spike });
  const margin = { l: 38, r: 4, t: 0, b: 18 };
  const layout = { margin, xaxis, annotations: [], hovermode: "x unified", hoversubplots: "axis" };
  const time_s = recent("time_s", window_s);
  let top = 1;
  const traces = strips.flatMap((strip, i) => {
    const n = i ? i + 1 : "";
    const drawn = strip.curves.map(([name, colour, signal, factor = 1]) => {
      const values = recent(signal, window_s).map((value) => value * factor);
      const hovertemplate = `%{y:.4~r} ${strip.unit.replace("% and km/h", "")}`;
      const width = colour === colours.text ? 1.2 : 2;
      return line(time_s, values, colour, { name, hovertemplate, yaxis: `y${n}` }, width);
    });
    const domain = [Math.max(top - strip.share, 0), top - HEADING];
    layout[`yaxis${n}`] = axis({ domain, range: rangeOf(drawn, strip.span), nticks: 5, fixedrange: true });
    layout.annotations.push(heading(strip, top - HEADING));
    top -= strip.share;
    return drawn;
  });
  return { traces, layout };
}

export function strips(car) {
  const all = stripsOf(car);
  const draw = plotter(byId("strips"));
  let window_s = WINDOWS_S[1];
  let wasSlow = false;
  const options = WINDOWS_S.map((seconds) => [seconds, `${seconds} s`]);
  const showWindow = choice(byId("window"), options, (seconds) => (window_s = seconds));
  return ({ now, pace, drive }) => {
    const slow = pace?.rate < 1;
    if (slow !== wasSlow) window_s = WINDOWS_S[slow ? 0 : 1];
    wasSlow = slow;
    showWindow(window_s);
    draw([drive, now.time_s, window_s], () => figure(all, now.time_s, window_s));
  };
}

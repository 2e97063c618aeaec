// Stacks one strip for each group of recorded signals, over one time axis.
// With `paired`, every strip holds the same two series, which then share their colours.
function strips(element, groups, range, paired = false) {
  const count = Math.max(groups.length, 1);
  const layout = {
    height: 70 + 140 * count,
    showlegend: groups.some(group => group.length > 1),
    hovermode: "x",
    annotations: [],
    xaxis: { title: { text: "Time (s)" }, anchor: count > 1 ? `y${count}` : "y", range, zeroline: false },
  };
  const traces = groups.flatMap((group, i) => {
    const suffix = i ? i + 1 : "";
    const [first] = group;
    const top = 1 - i / count;
    const axis = { domain: [top - 0.8 / count, top], title: { text: asText(first.unit) }, automargin: true };
    const levels = [...new Set(group.flatMap(s => s.values))];
    if (levels.every(value => value in first.choices)) {
      axis.tickvals = levels;
      axis.ticktext = axis.tickvals.map(value => asText(first.choices[value].slice(0, 24)));
    }
    if (range) {
      const shown = group.flatMap(s => s.values.filter((_, k) => s.times[k] <= range[1] && !(s.times[k + 1] < range[0])));
      const [low, high] = [Math.min(...shown), Math.max(...shown)];
      axis.range = [low - (0.05 * (high - low) || 1), high + (0.05 * (high - low) || 1)];
    }
    layout[`yaxis${suffix}`] = axis;
    const title = paired ? first.message : (first.message ? `${first.message}.` : "") + group.map(s => s.name).join(", ");
    layout.annotations.push({ text: asText(title), xref: "paper", yref: "paper", x: 0, y: top, yanchor: "bottom", showarrow: false });
    return group.map((s, k) => ({
      x: s.times,
      y: s.values,
      name: asText(s.name),
      yaxis: `y${suffix}`,
      mode: "lines",
      line: { shape: "hv", width: 1.3, color: paired ? ["#1565c0", "#e65100"][k] : undefined },
      ...(paired && { legendgroup: s.name, showlegend: i === 0 }),
    }));
  });
  plot(element, traces, layout);
}

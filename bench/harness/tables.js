import { quantile } from './tools.js'

const figure = (value) => value.toLocaleString('en', { maximumSignificantDigits: 3 })

function summarize(samples, { cost = 'time', unit = 'µs' }) {
  const values = samples.map((sample) => sample[cost])
  const [low, median, high] = [0.25, 0.5, 0.75].map((share) => quantile(values, share))
  const spread = Math.round((50 * (high - low)) / median)
  return { median, text: `${figure(median)} ${unit} ±${spread}%` }
}

/** Our cost, the peer's, and how many times as much the peer's is. */
function compare(samples, line) {
  const ours = summarize(samples[line.ours ?? 'reflex'], line)
  if (!line.peer) return { ours, cells: [ours.text, '', ''] }
  const theirs = summarize(samples[line.peer], line)
  const lead = theirs.median / ours.median
  return { ours, cells: [ours.text, theirs.text, `${lead.toFixed(lead < 10 ? 2 : 0)}x`] }
}

const table = (rows) => rows.map((cells) => `| ${cells.join(' | ')} |`).join('\n')

export function toTables(reports) {
  const baseRows = [
    ['Work', 'Beside', 'Ours', 'Theirs', 'Lead'],
    ['---', '---', '--:', '--:', '--:'],
  ]
  const largeRows = [
    ['Work', 'Beside', 'Ours', 'Theirs', 'Lead', 'Our growth'],
    ['---', '---', '--:', '--:', '--:', '--:'],
  ]
  for (const { scenario, base, large } of reports) {
    const largeLines = scenario.lines(scenario.sizes.large)
    scenario.lines(scenario.sizes.base).forEach((line, index) => {
      const { work = '', peer = '' } = line
      const [small, big] = [compare(base, line), compare(large, line)]
      const growth = `${(big.ours.median / small.ours.median).toFixed(1)}x`
      baseRows.push([work, peer, ...small.cells])
      largeRows.push([largeLines[index].work ?? '', peer, ...big.cells, growth])
    })
  }
  return `### At the base size\n\n${table(baseRows)}\n\n### At the large size\n\n${table(largeRows)}`
}

/** A count as the tables show it. */
export const count = (value) => value.toLocaleString('en')

import { useEffect, useState } from 'react'

const INTERVAL = 500
const POINTS = 30

interface Props {
  label: string
  /** Reads a running total. It must be stable. */
  total: () => number
  /** The rate at the top of the plot. */
  max: number
}

/** Plots how fast a total grows, for the last 15 seconds. */
export function RatePlot({ label, total, max }: Props) {
  const [rates, setRates] = useState<number[]>([])
  useEffect(() => {
    let last = { count: total(), at: performance.now() }
    const timer = setInterval(() => {
      const next = { count: total(), at: performance.now() }
      const rate = Math.round((1000 * (next.count - last.count)) / (next.at - last.at))
      last = next
      setRates((earlier) => [...earlier.slice(1 - POINTS), rate])
    }, INTERVAL)
    return () => clearInterval(timer)
  }, [total])

  const top = Math.max(max, ...rates)
  return (
    <figure className="plot" aria-label={label}>
      <figcaption>
        <b>{rates.at(-1) ?? 0}</b> {label}
      </figcaption>
      <div aria-hidden style={{ gridTemplateColumns: `repeat(${POINTS}, 1fr)` }}>
        {rates.map((rate, index) => (
          <i key={index} style={{ height: `${(100 * rate) / top}%` }} />
        ))}
      </div>
    </figure>
  )
}

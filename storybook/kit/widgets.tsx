import { type ReactNode, useState } from 'react'
import type { MockSocketServer } from 'rtk-reflex/testing'

export function Panel({ title, children }: { title: string; children: ReactNode }) {
  return (
    <section className="panel" aria-label={title}>
      <h2>{title}</h2>
      {children}
    </section>
  )
}

export function Badge({ label, status }: { label: string; status: string }) {
  return (
    <output className="badge" aria-label={label} data-status={status}>
      {status}
    </output>
  )
}

interface SwitchProps {
  checked: boolean
  onChange: (checked: boolean) => void
  children: ReactNode
}

export function Switch({ checked, onChange, children }: SwitchProps) {
  return (
    <label className="switch">
      <input
        type="checkbox"
        role="switch"
        checked={checked}
        onChange={(event) => onChange(event.target.checked)}
      />
      {children}
    </label>
  )
}

/** Takes the mock server down, and brings it back. */
export function OutageSwitch({ server }: { server: Pick<MockSocketServer, 'drop' | 'restore'> }) {
  const [isDown, setDown] = useState(false)
  function change(down: boolean) {
    setDown(down)
    if (down) void server.drop({ stayDown: true })
    else server.restore()
  }
  return (
    <Switch checked={isDown} onChange={change}>
      Outage
    </Switch>
  )
}

export function LatencySlider({
  initial,
  onChange,
}: {
  initial: number
  onChange: (latency: number) => void
}) {
  const [latency, setLatency] = useState(initial)
  function change(value: number) {
    setLatency(value)
    onChange(value)
  }
  return (
    <label className="slider">
      Latency
      <input
        type="range"
        min={0}
        max={3000}
        step={100}
        value={latency}
        onChange={(event) => change(event.target.valueAsNumber)}
      />
      <span>{latency} ms</span>
    </label>
  )
}

/** The newest lines of a log, newest first. */
export function Log({ lines, empty }: { lines: readonly ReactNode[]; empty: string }) {
  if (lines.length === 0) return <p className="log faint">{empty}</p>
  return (
    <ol className="log" reversed>
      {lines
        .map((line, index) => <li key={index}>{line}</li>)
        .slice(-7)
        .reverse()}
    </ol>
  )
}

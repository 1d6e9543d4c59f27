import { type KeyboardEvent, type PointerEvent, useState } from 'react'
import { usePresence, useSocket } from 'rtk-reflex/react'
import { Badge, Panel, Switch } from '../../kit/widgets'
import { presence, socket } from './store'

const STEPS: Record<string, [x: number, y: number]> = {
  ArrowLeft: [-10, 0],
  ArrowRight: [10, 0],
  ArrowUp: [0, -10],
  ArrowDown: [0, 10],
}
const clamp = (percent: number) =>
  Math.max(0, Math.min(90, Math.round(percent)))

export function Canvas({ name }: { name: string }) {
  useSocket(socket)
  const [isHere, setHere] = useState(true)
  const start = { x: name === 'Ada' ? 20 : 60, y: 40 }
  const { status, members, ownId, count, update } = usePresence(
    presence,
    isHere && 'canvas',
    start,
  )
  const moveTo = (x: number, y: number) =>
    update({ x: clamp(x), y: clamp(y) })

  // `update` throttles, so every event may call it.
  function point(event: PointerEvent) {
    const box = event.currentTarget.getBoundingClientRect()
    moveTo(
      (100 * (event.clientX - box.x)) / box.width,
      (100 * (event.clientY - box.y)) / box.height,
    )
  }

  function step(event: KeyboardEvent) {
    const by = STEPS[event.key]
    const own = members.find(({ id }) => id === ownId)
    if (!by || !own) return
    event.preventDefault()
    moveTo(own.data.x + by[0], own.data.y + by[1])
  }

  return (
    <Panel title={name}>
      <div className="row">
        <Badge label="Status" status={status} />
        <output aria-label="Count">{count} here</output>
      </div>
      <div
        className="canvas"
        role="application"
        aria-label="Canvas"
        tabIndex={0}
        onPointerMove={point}
        onKeyDown={step}
      >
        {members.map(({ id, user, data }) => (
          <span
            key={id}
            className="cursor"
            data-own={id === ownId}
            style={{ left: `${data.x}%`, top: `${data.y}%` }}
          >
            {id === ownId ? 'You' : user?.id}
          </span>
        ))}
      </div>
      <Switch checked={isHere} onChange={setHere}>
        In the room
      </Switch>
    </Panel>
  )
}

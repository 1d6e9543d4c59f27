import {
  type RefObject,
  useCallback,
  useEffect,
  useRef,
  useState,
} from 'react'
import { useSelector, useStore } from 'react-redux'
import type { Socket } from 'rtk-reflex'
import { useSocket } from 'rtk-reflex/react'
import { RatePlot } from '../../kit/RatePlot'
import { Panel, Switch } from '../../kit/widgets'
import { coalesced, direct, type State } from './store'

export function Feed() {
  const [coalesce, setCoalesce] = useState(false)
  const [isLive, setLive] = useState(true)
  const store = useStore<State>()
  const renders = useRef(0)
  const countActions = useCallback(
    () => store.getState().market.actions,
    [store],
  )
  const countRenders = useCallback(() => renders.current, [])

  return (
    <>
      {isLive && <Connected socket={coalesce ? coalesced : direct} />}
      <Panel title="Prices">
        <div className="row">
          <Switch checked={coalesce} onChange={setCoalesce}>
            Coalesce
          </Switch>
          <Switch checked={isLive} onChange={setLive}>
            Live
          </Switch>
        </div>
        <Prices renders={renders} />
      </Panel>
      <Panel title="What it costs">
        <RatePlot
          label="renders a second"
          total={countRenders}
          max={60}
        />
        <RatePlot
          label="actions a second"
          total={countActions}
          max={400}
        />
      </Panel>
    </>
  )
}

function Connected({ socket }: { socket: Socket<string> }) {
  useSocket(socket)
  return null
}

function Prices({ renders }: { renders: RefObject<number> }) {
  const prices = useSelector((state: State) => state.market.prices)
  useEffect(() => void renders.current++)
  return (
    <dl className="tiles">
      {Object.entries(prices).map(([symbol, price]) => (
        <div key={symbol}>
          <dt>{symbol}</dt>
          <dd>{price.toFixed(2)}</dd>
        </div>
      ))}
    </dl>
  )
}

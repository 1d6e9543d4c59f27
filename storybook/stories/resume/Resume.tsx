import { useState } from 'react'
import { useSelector } from 'react-redux'
import type { Socket } from 'rtk-reflex'
import { useConnection, useSocket } from 'rtk-reflex/react'
import type { MockSocketServer } from 'rtk-reflex/testing'
import { Badge, OutageSwitch, Panel } from '../../kit/widgets'
import { plain, published, resuming, type State } from './store'

export function Resume({ server }: { server: MockSocketServer }) {
  const [count, setCount] = useState(0)
  function publish() {
    server.send(published(count + 1))
    setCount(count + 1)
  }

  return (
    <>
      <Panel title="The server">
        <div className="row">
          <button className="primary" onClick={publish}>
            Publish
          </button>
          <OutageSwitch server={server} />
        </div>
      </Panel>
      <div className="columns">
        <Reader title="webSocket()" socket={plain} count={count} />
        <Reader title="reliable()" socket={resuming} count={count} />
      </div>
    </>
  )
}

interface Props<Name extends string> {
  title: string
  socket: Socket<Name>
  count: number
}

function Reader<Name extends 'plain' | 'resuming'>({
  title,
  socket,
  count,
}: Props<Name>) {
  useSocket(socket)
  const { status } = useConnection(socket)
  const heard = useSelector(
    (state: State) => state[`${socket.reducerPath}News`],
  )
  const numbers = Array.from({ length: count }, (_, index) => index + 1)

  return (
    <Panel title={title}>
      <div className="row">
        <Badge label="Status" status={status} />
        <output aria-label="Heard">
          {heard.length} of {count} heard
        </output>
      </div>
      <ol className="chips">
        {numbers.map((n) => (
          <li
            key={n}
            {...(!heard.includes(n) && {
              className: 'missing',
              title: 'Missing',
            })}
          >
            {n}
          </li>
        ))}
      </ol>
    </Panel>
  )
}

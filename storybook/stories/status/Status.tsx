import { useSelector } from 'react-redux'
import { useConnection, useSocket } from 'rtk-reflex/react'
import type { MockSocketServer } from 'rtk-reflex/testing'
import { useNow } from '../../kit/useNow'
import { Badge, Log, OutageSwitch, Panel } from '../../kit/widgets'
import { socket, type State } from './store'

export function Status({ server }: { server: MockSocketServer }) {
  const { reconnect } = useSocket(socket)
  const { status, attempt, nextRetryAt, error } = useConnection(socket)
  const events = useSelector((state: State) => state.events)
  const now = useNow(nextRetryAt !== null)
  const seconds = nextRetryAt && Math.max(0, nextRetryAt - now) / 1000

  return (
    <>
      <Panel title="The server">
        <div className="row">
          <button
            className="primary"
            onClick={() => void server.drop()}
          >
            Cut the link
          </button>
          <button
            onClick={() =>
              void server.drop({ code: 1008, reason: 'Not allowed' })
            }
          >
            Close with 1008
          </button>
          <OutageSwitch server={server} />
        </div>
      </Panel>
      <Panel title="The connection">
        <div className="row">
          <Badge label="Status" status={status} />
          <span className="faint">{error?.message}</span>
        </div>
        <dl className="tiles">
          <div>
            <dt>Retry</dt>
            <dd>{attempt || 'none'}</dd>
          </div>
          <div>
            <dt>Starts in</dt>
            <dd role="timer">
              {seconds === null ? '–' : `${seconds.toFixed(1)} s`}
            </dd>
          </div>
        </dl>
        <div className="row">
          <button onClick={reconnect}>Reconnect now</button>
        </div>
      </Panel>
      <Panel title="Actions, newest first">
        <Log lines={events} empty="None yet" />
      </Panel>
    </>
  )
}

import { useRef } from 'react'
import { useSelector } from 'react-redux'
import { useRequest, useSocket } from 'rtk-reflex/react'
import { Badge, Log, Panel } from '../../kit/widgets'
import { buildReport, socket, type State } from './store'

export function Report() {
  useSocket(socket)
  const [run, { status, data, error }] = useRequest(buildReport)
  const running = useRef<{ abort: () => void }>(null)
  const work = useSelector((state: State) => state.work)

  return (
    <>
      <Panel title="The app">
        <div className="row">
          {[2024, 2025, 1999].map((year) => (
            <button
              key={year}
              className="primary"
              onClick={() => void (running.current = run(year))}
            >
              Report {year}
            </button>
          ))}
          <button
            aria-disabled={status !== 'pending'}
            onClick={() => running.current?.abort()}
          >
            Cancel
          </button>
        </div>
        <div className="row">
          <Badge label="Request" status={status} />
          <output aria-label="Result">
            {status === 'fulfilled' && `${data?.orders} orders`}
            {error && `${error.code}: ${error.message}`}
          </output>
        </div>
      </Panel>
      <Panel title="The server’s handler, newest first">
        <Log lines={work} empty="Waiting for a request" />
      </Panel>
    </>
  )
}

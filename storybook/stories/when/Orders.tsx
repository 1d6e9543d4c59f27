import { useDispatch, useSelector } from 'react-redux'
import type { RunLog } from '../../kit/runLog'
import { Legend, Timeline } from '../../kit/Timeline'
import { Log, Panel, Switch } from '../../kit/widgets'
import { chosen, shown, type State } from './slice'

const ORDERS = ['A17', 'B42', 'C08']

export function Orders({ log }: { log: RunLog }) {
  const order = useSelector((state: State) => state.order)
  const isVisible = useSelector((state: State) => state.isVisible)
  const polls = useSelector((state: State) => state.polls)
  const dispatch = useDispatch()

  return (
    <>
      <Panel title="The state">
        <div className="row">
          <Switch
            checked={isVisible}
            onChange={(checked) => dispatch(shown(checked))}
          >
            On screen
          </Switch>
          <div className="row" role="group" aria-label="Order">
            {ORDERS.map((id) => (
              <button
                key={id}
                aria-pressed={id === order}
                onClick={() => dispatch(chosen(id))}
              >
                {id}
              </button>
            ))}
          </div>
        </div>
      </Panel>
      <Panel title="Runs">
        <Timeline
          log={log}
          lanes={ORDERS}
          laneOf={(run) => run.value}
          labelOf={(run) => run.name}
        />
        <Legend />
      </Panel>
      <Panel title="Polls, newest first">
        <Log lines={polls} empty="None yet" />
      </Panel>
    </>
  )
}

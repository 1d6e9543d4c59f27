import { Identities } from './access/identity'
import { Patience } from './access/patience'
import { Permissions } from './access/permissions'
import { Rechecks } from './access/rechecks'
import type { Extension } from './extensions/types'
import { Budget, type Holder } from './flow/budget'
import { Flusher } from './flow/flusher'
import { compact } from './flow/weight'
import { Registry } from './handlers/registry'
import { type Limits, resolveLimits } from './limits'
import { Monitor } from './monitor'
import { checkOptions } from './options'
import { Hub } from './streams/hub'
import type { ServerOptions } from './types'

/** A connection, as its node sees it. */
interface Resident extends Holder {
  /** Has the client authenticate again, if it is in this stream. */
  recheck(stream: string): void
}

/** What the connections of one server share. It knows none of them but as a `Resident`. */
export class ServerNode {
  readonly options: ServerOptions
  readonly limits: Limits
  readonly monitor: Monitor
  readonly identities: Identities
  readonly patience: Patience
  readonly permissions: Permissions
  readonly budget: Budget
  readonly hub: Hub
  readonly rechecks: Rechecks
  readonly handlers = new Registry()
  readonly extensions = new Map<string, Extension>()
  readonly flusher = new Flusher()
  isClosing = false
  #count = 0

  constructor(options: ServerOptions, residents: Iterable<Resident>, heapSize?: number) {
    checkOptions(options)
    const limits = (this.limits = resolveLimits(options.limits, heapSize))
    const monitor = (this.monitor = new Monitor(options))
    this.options = options
    this.identities = new Identities(options, monitor)
    this.patience = new Patience(limits.handlerTimeout, monitor)
    this.permissions = new Permissions(options, monitor, this.patience)
    this.budget = new Budget(limits.maxMemory, residents)
    this.hub = new Hub(options.backplane, limits, this.budget.forBackplane, monitor)
    this.rechecks = new Rechecks(
      this.hub,
      (stream) => [...residents].forEach((each) => each.recheck(stream)),
      (error) => monitor.reportUnlessClosed(error, { raisedBy: 'backplane' }),
    )
  }

  /** A name that is unique in the deployment, and starts with this node's id. */
  nextKey(): string {
    return compact(this.hub.backplane.id, '.', ++this.#count)
  }
}

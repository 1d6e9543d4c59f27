import { isRecord } from '../../protocol/actions'
import { type Failure, TOO_DEEP } from '../../protocol/failure'
import { isTooDeep, isTooLarge, MAX_DEPTH } from '../../protocol/limits'
import { DATA_TOO_LARGE, MAX_DATA } from '../../protocol/presence'
import { describeIssues, type SchemaResult } from '../../protocol/schema'
import { isPromise } from '../../protocol/thenable'
import type { Services } from '../extensions/extend'
import type { Client } from '../types'
import type { Settings } from './options'

/** JSON that may be shown to the room, or why there is none. */
export type Checked = string | Failure

const NOT_AN_OBJECT: Failure = { code: 'invalid', message: 'The data must be an object' }

/** Runs the app's `schema` and `describe`. Nothing here throws or rejects. */
export class Checks {
  readonly #services: Services
  readonly #settings: Settings

  constructor(services: Services, settings: Settings) {
    this.#services = services
    this.#settings = settings
  }

  /** The JSON of data that is within the limits. */
  encode(data: unknown): Checked {
    if (!isRecord(data)) return NOT_AN_OBJECT
    if (isTooDeep(data, Math.min(this.#services.limits.maxDepth, MAX_DEPTH))) return TOO_DEEP
    const json = JSON.stringify(data)
    return isTooLarge(json, MAX_DATA) ? DATA_TOO_LARGE : json
  }

  /** `json` is what `encode` made of `data`. It is a promise only if the schema is async. */
  validate(data: unknown, json: string, clientId: string): Checked | Promise<Checked> {
    const { schema } = this.#settings
    if (!schema) return json
    const info = { raisedBy: 'schema', clientId } as const
    const fail = (error: unknown): Failure => this.#services.monitor.failureOf(error, info)
    const read = (result: SchemaResult): Checked =>
      result.issues
        ? {
            code: 'invalid',
            message: describeIssues(result.issues).replace(/^payload|(?<=; )payload/g, 'data'),
          }
        : this.encode(result.value)
    try {
      const result = schema['~standard'].validate(data)
      if (!isPromise(result)) return read(result)
      return Promise.resolve(this.#services.patience.wait(result, info)).then(read).catch(fail)
    } catch (error) {
      return fail(error)
    }
  }

  async describe(client: Client, room: string): Promise<Checked> {
    const info = { raisedBy: 'describe', clientId: client.id } as const
    try {
      let user = this.#settings.describe?.(client, room)
      if (isPromise(user)) user = await this.#services.patience.wait(user, info)
      return JSON.stringify(user) ?? 'null'
    } catch (error) {
      return this.#services.monitor.failureOf(error, info)
    }
  }
}

import type { UnknownAction } from '@reduxjs/toolkit'

/** On a plain wire, the message that withdraws a request. */
export const CANCEL_REQUEST = 'CANCEL_REQUEST'

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

/** Any object with a string `type`, whatever its other fields. */
export const isActionLike = (value: unknown): value is UnknownAction =>
  isRecord(value) && typeof value.type === 'string'

/** On a plain wire, a message with such a `requestId` is a request or its reply. */
export const isRequestId = (value: unknown): value is number | string =>
  typeof value === 'number' || typeof value === 'string'

/** The type of the action that answers a request of this type. */
export const responseType = (type: string): string => `${type}_RESPONSE`

/** The server's reason in a failed reply, from wherever servers usually put it. */
export function describeRefusal({ payload, message, error }: UnknownAction): string {
  const reason = [payload, message, error]
    .map((field) => (isRecord(field) ? field.message : field))
    .find((field) => typeof field === 'string')
  return reason ?? 'The server refused it'
}

; Satisfiable exactly when process "p" has a legal schedule. Encoding: positions.
; place[a]: where operation a is in the schedule.
; source[r,w]: read r returns write w.
; Keys start at null. Operations, by position:
;   0: "p" reads "x" (k0) = 1
;   1: "p" reads "y" (k1) = 1
;   2: "a" writes "x" (k0) = 1
;   3: "a" writes "y" (k1) = 0
;   4: "b" writes "y" (k1) = 1
;   5: "b" writes "x" (k0) = 0
;   6: "b" writes "x" (k0) = 1
; Variables:
(set-logic QF_IDL)
(declare-const i1 Int) ; place[0]
(declare-const i2 Int) ; place[1]
(declare-const i3 Int) ; place[2]
(declare-const i4 Int) ; place[3]
(declare-const i5 Int) ; place[4]
(declare-const i6 Int) ; place[5]
(declare-const i7 Int) ; place[6]
(assert (< i1 i2))
(assert (< i3 i4))
(assert (< i5 i6))
(assert (< i6 i7))
(declare-const b5 Bool) ; source[0,2]
(assert (or (not b5) (< i3 i1)))
(assert (or (not b5) (< i6 i3) (< i1 i6)))
(declare-const b9 Bool) ; source[0,6]
(assert (or (not b9) (< i7 i1)))
(assert (or (< i6 i7) (< i1 i6) (not b9)))
(assert (or b5 b9))
(declare-const b11 Bool) ; source[1,4]
(assert (or (not b11) (< i5 i2)))
(assert (or (not b11) (< i4 i5) (< i2 i4)))
(assert b11)
(check-sat)
